"""The `hecs` command, run as a process."""

import csv
import io
import json
import os
import pty

import numpy as np
import pytest
from numpy.testing import assert_allclose

from support import complexes as cx
from support import dense
from support.daemon import npy


def rows(done):
    return list(csv.reader(io.StringIO(done.stdout.decode(), newline="")))


def test_from_files_to_a_solution_and_back(command, tmp_path, K):
    for name, data in K.parts().items():
        (tmp_path / name).write_bytes(data)
    weights = [word for k in range(3) for word in (f"--w{k}", f"w{k}")]
    assert command("upload", "B1", "--id", "k", "B2", *weights).stdout == b"k\n"
    assert ["k", *map(str, K.sizes)] in [row[:4] for row in rows(command("list"))]

    rhs = cx.random().normal(size=(2, K.sizes[1]))
    solved = command("solve", "k", "--tol", "1e-11", input=npy(rhs))
    header, *body = rows(solved)
    assert header == ["source", "target", "x0", "x1"] and "converged" in solved.stderr
    x = np.array(body, dtype=float)[:, 2:].T
    dense.check_solution(K.laplacian(), rhs, x, 1e-11)

    again = command("solve", "k", "-", "--format", "npy", "-q", input=solved.stdout)
    dense.check_solution(K.laplacian(), x, np.load(io.BytesIO(again.stdout)))
    assert again.stderr == ""

    command("delete", "k")
    assert "hecs list" in command("betti", "k", status=1).stderr


@pytest.mark.heavy
def test_analyses(command, tmp_path, stored, K):
    flow = cx.random().normal(size=K.sizes[1])
    np.savetxt(tmp_path / "flow.txt", flow)
    command("decompose", stored.id, "flow.txt", "-o", "parts.json")
    parts = json.loads((tmp_path / "parts.json").read_text())
    for name in ("gradient", "curl", "harmonic"):
        assert_allclose(parts[name], dense.decomposition(K, flow)[name], atol=1e-6)
    assert json.loads(command("--json", "betti", stored.id).stdout) == {"betti": dense.betti(K)}
    values = np.array(rows(command("spectrum", stored.id, "--count", 2, "-k", 0))[1:], dtype=float)
    assert_allclose(values[:, 0], dense.eigen(K.laplacian(k=0))[0][:2], rtol=1e-6)


def test_a_file_in_place_of_an_id_can_be_filled(command, tmp_path, stored):
    (tmp_path / "loop.csv").write_text("source,target,flow\na,b,1\nb,c,1\nc,a,1\n")
    filled = command("decompose", "loop.csv", "loop.csv", "--fill", "cliques")
    assert "triangles 1, read as edge-table" in filled.stderr and "curl 100.0%" in filled.stderr
    assert "--fill" in command("betti", stored.id, "--fill", "cliques", status=1).stderr


@pytest.mark.heavy
def test_a_table_of_triangles_is_read_back(command, stored, K):
    first = command("solve", stored.id, "-k", 2, input=npy(np.ones(K.sizes[2])))
    columns = ["--columns", "vertex,vertex,vertex,value"]
    second = command("solve", stored.id, "-k", 2, *columns, input=first.stdout)
    rhs, x = (np.array(rows(done)[1:], dtype=float)[:, 3] for done in (first, second))
    dense.check_solution(K.laplacian(k=2), rhs, x)


def test_the_exit_status_tells_failures_apart(command, stored, K, closed_url):
    rhs = npy(K.B[2] @ cx.random().normal(size=K.sizes[2]))
    capped = ["solve", stored.id, "--preconditioner", "none", "--max-iterations", 2]
    assert command(*capped, input=rhs, status=3).stdout == b""
    best = json.loads(command(*capped, "--best-effort", "--json", input=rhs, status=3).stdout)
    assert len(best["x"]) == K.sizes[1] and best["stats"]["converged"] is False

    refused = command("solve", stored.id, "--json", input=b"1 2 3", status=1)
    assert json.loads(refused.stdout)["error"]["code"] == "invalid_vector"
    assert str(K.sizes[1]) in refused.stderr
    assert "absent.txt: No such file" in command("solve", stored.id, "absent.txt", status=1).stderr
    command("solve", stored.id, "--tolerance", "1", status=2)
    assert "running `hecsd`" in command("list", "--url", closed_url, status=4).stderr


def test_a_reader_that_leaves_early_changes_no_verdict(command, stored, K):
    reader, writer = os.pipe()
    os.close(reader)
    words = ["solve", stored.id, "--preconditioner", "none", "--max-iterations", 1, "--best-effort"]
    done = command(*words, input=npy(np.ones(K.sizes[1])), stdout=writer, status=3)
    os.close(writer)
    assert "NOT converged" in done.stderr


def test_labels_stay_text(command, tmp_path):
    labels = ["=1+1", "@SUM(A1)", "-2+3", 'say "hi", twice', "two\nlines", "007", -5]
    (tmp_path / "graph.json").write_text(json.dumps({"simplices": [[name] for name in labels]}))
    solved = command("solve", "graph.json", "-k", 0, "--shift", 1, input=b"[1,1,1,1,1,1,1]")
    expected = ["'=1+1", "'@SUM(A1)", "'-2+3", *labels[3:6], "-5"]
    assert sorted(row[0] for row in rows(solved)[1:]) == sorted(expected)
    assert b'"007"' in solved.stdout


def test_a_terminal_gets_a_table_and_no_daemon_need_run(command, closed_url):
    reader, terminal = pty.openpty()
    games = "winner,loser\n\x1b[2Jx,日本\n".encode()
    done = command("rank", "--local", input=games, stdout=terminal, env={"HECS_URL": closed_url})
    os.close(terminal)
    with open(reader, "rb", buffering=0) as screen:
        assert screen.read(4096).decode().splitlines() == [
            "rank  item      score  comparisons  group",
            r"   1  \x1b[2Jx    0.5            1      0",
            "   2  日本       -0.5            1      0",
        ]
    assert "winner is ahead of loser" in done.stderr


@pytest.mark.heavy
def test_rank_names_flags_in_its_advice(command):
    games = b"a,b,lead\nx,y,4\n"
    assert "--items" in command("rank", input=games, status=1).stderr
    ranked = command("rank", "--items", "a,b", "--margin", 3, "--json", input=games)
    best = json.loads(ranked.stdout)["ranking"][0]
    assert (best["item"], best["score"]) == ("x", pytest.approx(2))


def test_warnings_go_to_stderr_and_into_json(command, tmp_path):
    (tmp_path / "mesh.off").write_text("OFF\n4 1 0\n0 0 0\n1 0 0\n0 1 0\n5 5 5\n3 0 1 2\n")
    done = command("betti", "mesh.off", "--json", "-q")
    answer = json.loads(done.stdout)
    (warning,) = answer["warnings"]
    assert (answer["betti"], done.stderr) == ([2, 0, 0], f"hecs: warning: {warning}\n")


def test_format_repeats_and_missing(command, tmp_path):
    (tmp_path / "star").write_text("4 3\n2 3 4\n1\n1\n1\n")
    stored = json.loads(command("upload", "star", "--format", "metis", "--json").stdout)
    assert (stored["format"], stored["sizes"]) == ("metis", [4, 3, 0])

    (tmp_path / "roads").write_text("source,target,weight\na,b,1\nb,a,2\nb,c,4\n")
    trips, words = b"source,target,flow\na,b,5\nb,a,2\n", ["--input-format", "edge-table"]
    assert "--repeats sum" in command("decompose", "roads", input=trips, status=1).stderr
    done = command(
        "decompose", "roads", *words, "--repeats", "sum", "--missing", "zero", input=trips
    )
    assert [float(row[2]) for row in rows(done)[1:]] == pytest.approx([3, 0], abs=1e-7)


def test_equal_scores_share_a_rank(command):
    done = command("rank", input=b"winner,loser\na,b\na,c\nb,d\nc,d\nx,y\ny,x\n")
    assert [row[0] for row in rows(done)[1:]] == ["1", "2", "2", "4", "1", "1"]
