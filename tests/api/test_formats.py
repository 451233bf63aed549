"""Files of complexes, as programs and people save them."""

import gzip
import json
import re
from urllib.parse import parse_qsl

import pytest

from support import ROOT
from support.daemon import Daemon

TRIANGLES = {"simplices": [[1, 2, 3], [2, 3, 40]]}
NAMED = {"simplices": [["Zoë", "b", "€ 1"], ["b", "c", "Zoë"]]}
EDGES = {"edges": [[2, 1], [1, 3], [3, 2]], "w1": [1.5, 2, 0.25]}
SQUARE = {"simplices": [[0, 1, 2], [0, 2, 3], [4]]}
POINTS = "0 0 0\n1 0 0\n1 1 0\n0 1 0\n-5 5.5 5e0\n"
OBJ_POINTS = "".join(f"v {line}\n" for line in POINTS.splitlines())
OFF = f"OFF\n5 1 0\n{POINTS}4 0 1 2 3\n"

SAVINGS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16-be": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "windows": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "no-last-newline": lambda text: text.rstrip().encode(),
    "blank-lines": lambda text: ("\n" + text.replace("\n", " \n\t\n")).encode(),
    "comments": lambda text: ("# a, b\n" + text.replace("\n", "\n# 1 2\n")).encode(),
    "gzip-members": lambda text: b"".join(gzip.compress(t.encode()) for t in (text[:5], text[5:])),
}


def upload(hecsd, text, query=""):
    body = text.encode() if isinstance(text, str) else text
    return hecsd.call("POST", "/v1/complexes", body, **dict(parse_qsl(query)))


@pytest.mark.parametrize("saving", SAVINGS)
def test_every_format_however_it_is_saved(hecsd, saving):
    for text, meaning in [
        ("1 2 3\n2 3 40\n", TRIANGLES),
        ("Zoë,b,€ 1\nb,c,Zoë\n", NAMED),
        ("K := [[1,2,3],\n[2,3,40]];\n", TRIANGLES),
        ("source,target,weight\n2,1,1.5\n1,3,2\n3,2,0.25\n", EDGES),
        (OFF, SQUARE),
        (OBJ_POINTS + "f 1 2 3 4\n", SQUARE),
    ]:
        assert upload(hecsd, SAVINGS[saving](text)).path() == hecsd.upload(meaning), text
    parts = {"nverts": "3\n3\n", "simplices": "1\n2\n3\n2\n3\n40\n"}
    reply = hecsd.form(**{name: SAVINGS[saving](text) for name, text in parts.items()})
    assert reply.path() == hecsd.upload(TRIANGLES)


@pytest.mark.parametrize(
    "meaning, text, query",
    [
        (TRIANGLES, "1,2,3,\n2,3,40,\n,,,\n", ""),
        (TRIANGLES, "1\t2\t3\n 2   3\t40 # last\n", ""),
        (TRIANGLES, '"1";"2";"3"\n"2";"3";"40"\n', ""),
        (TRIANGLES, "1.0 2.0 3.0\n2e+00 3.000000000000000000e+00 4e1\n", ""),
        (TRIANGLES, "Triangles of mesh 7\n\ni j k\n1 2 3\n2 3 40\n", ""),
        (TRIANGLES, "My triangles\n1 2 3\n2 3 40\n", ""),
        (TRIANGLES, ",0,1,2\n0,1,2,3\n1,2,3,40\n", ""),
        (TRIANGLES, '"V1" "V2" "V3"\n"1" 1 2 3\n"2" 2 3 40\n', ""),
        (TRIANGLES, "id,a,b,c\n7,1,2,3\n8,2,3,40\n", ""),
        (TRIANGLES, ",1,2,3\n,2,3,40\n", ""),
        (TRIANGLES, "```csv\n1,2,3\n2,3,40\n```\n", ""),
        (TRIANGLES, "Треугольники\n1 2 3\n2 3 40\n".encode("cp1251"), ""),
        (TRIANGLES, "sep=;\n1;2;3\n2;3;40\n", ""),
        (TRIANGLES, "(1, 2, 3)\n(2, 3, 40)\n", ""),
        (TRIANGLES, "[1, 2, 3]\n[2, 3, 40]\n", ""),
        (TRIANGLES, "1 2 3 0.5\n2 3 40 7\n", "columns=vertex,vertex,vertex"),
        (NAMED, "v1,v2,v3\nZoë,b,€ 1\nb,c,Zoë\n", ""),
        (NAMED, "v1,v2,v3\n0,Zoë,b,€ 1\n1,b,c,Zoë\n", "columns=-,vertex,vertex,vertex"),
        (NAMED, "0,1,2\nZoë,b,€ 1\nb,c,Zoë\n", ""),
        (NAMED, 'Zoë b "€ 1"\nb c Zoë\n', ""),
        ([["v1", "v2", "v3"], ["v4", "v5"]], "v1 v2 v3\nv4 v5\n", ""),
        ([["a", "b"], ["b", 1], [1, "c"]], "a b\nb 1\n1 c\n", ""),
        ([["C#", "NA", "x"], ["x", "C#"]], "C#,NA,x\nx,C#\n", ""),
        ([["a", "b"], ["source", "target"], ["a", "target"]], "a,b\nsource,target\na,target", ""),
        ([["#a", "b"], ["b", "%"]], '"#a" b # one\nb "%"\n', ""),
        ([[1, 2], [2, "x"]], '1 2\n2 "x"\n', ""),
        ([[-1, 0, -2], [2**63 - 1]], f"-1 0 -2\n{2**63 - 1}\n", ""),
        (EDGES, "Weight;To;From\n1,5;1;2\n2;3;1\n0,25;2;3\n", ""),
        (EDGES, "Roads from A to B\nsource target weight\n2 1 1.5\n1 3 2\n3 2 .25\n", ""),
        (EDGES, "# source,target,weight\n2,1,1.5\n1,3,2\n3,2,0.25\n", ""),
        (EDGES, ",source,target,weight,note\n0,2,1,1.5,\n1,1,3,2,x\n2,3,2,0.25,\n", ""),
        (EDGES, '"from" "to" "weight"\n"1" 2 1 1.5\n"2" 1 3 2\n"3" 3 2 0.25\n', ""),
        (EDGES, "from,to,weight\n2,1,1.5\n1,2,1.5\n1,3,2\n3,2,0.25\n3,1,2\n", ""),
        (EDGES, "2 1 1.5\n1 3 2\n3 2 0.25\n", "columns=source,target,weight"),
        (EDGES, "d,u,v,w\nx,1,2,1.5\ny,3,1,2\nz,2,3,0.25\n", "columns=-,target,source,weight"),
        (EDGES, ",u,v,w\n0,2,1,1.5\n1,1,3,2\n2,3,2,0.25\n", "columns=source,target,weight"),
        (EDGES, ",u,v,w\n0,2,1,1.5\n1,1,3,2\n2,3,2,0.25\n", "columns=-,source,target,weight"),
        (EDGES | {"w1": [2, 1, 1]}, "from,to,flow\n2,1,-1\n1,3,0\n1,2,5\n3,2,1\n", "w1=count"),
        ({"edges": [["b", "a"], ["a", "c"]]}, "h,a_,n\nb,a,1\na,c,0\n", "columns=source,target"),
        ({"edges": [["b", "a"], ["a", "c"]]}, "b a\na c\n", "columns=source,target"),
        ({"edges": [["b", "a"], ["a", "c"]]}, "b a {}\na c {}\n", "columns=source,target"),
        (TRIANGLES, "(1, 2,\n 3);\n(2 3 40\n)\n", ""),
        (SQUARE, f"OFF5 1 0 # glued\n{POINTS}5 0 1 1 2 3 255 0 0\n", ""),
        (SQUARE, f"nOFF\n3\n5 2\n{POINTS}3 0 1 2\n3 0 2 3\n", ""),
        (SQUARE, f"o x\n{OBJ_POINTS}vn 0 0 1\ns off\nf -5//1 -4//1 \\\n -3//1 -2//1\n", ""),
        (SQUARE, f"f 1/1 2/2 3/3 4/4\n{OBJ_POINTS}l 1 2 3\np 5\n", ""),
    ],
)
def test_a_file_means_the_same_as_its_json(hecsd, meaning, text, query):
    assert upload(hecsd, text, query).path() == hecsd.upload(meaning)


@pytest.mark.parametrize(
    "text, query, says",
    [
        ("1 2 0.5\n", "", r"line 1: .*0\.5.*columns="),
        ("1 2 3\n2 3 -4\n", "", "line 2 .*negative.*columns="),
        ("1 2 5\n2 3 3\n", "", "line 2: .*twice.*columns="),
        ("a,b,5\nb,c,6\n", "", "last column.*columns="),
        ("1 2 red\n2 3 blue\n", "", "last column.*columns="),
        ("i,j,k,weight\n1,2,3,5\n", "", "line 1: .*columns="),
        ("home away cost\n1 2 5\n", "", "line 1: .*columns="),
        ("edge,node\n1,2\n1,3\n", "", "line 1: .*columns="),
        ("1 2 3\n2 3 NA\n", "", 'line 2: .*"NA".*integer'),
        ("1,2,3\n4 5 6\n", "", 'line 2: .*"4 5 6"'),
        ("1,2,3\n4,,6\n", "", "line 2: column 2 is empty"),
        ('a,b\nb,"c\n', "", "line 2: .*closing quote"),
        ("Table 1\n1 2 3\n2 3 4\n", "", "line 1: .*title"),
        ("home,away\na,b\nb,c\nc,a\n", "", "line 1: .*header or data"),
        ("home,away\na,b\nb,c\nc,a\n", "columns=source,target", "line 1: .*header or data"),
        (",2,3\n2,3,4\n4,5,6\n", "", "line 1: column 1 is empty"),
        ("5;6;7\n2;3;1.000\n", "", "line 2: .*ambiguous"),
        (b"a,Zo\xeb\nb,Zo\xc3\xab\n", "", "line 2: .*UTF-8"),
        ("a,b\nb,Москва\n".encode("cp1251"), "", "line 2: .*UTF-8"),
        ("source,target\na,#b\n#b,c\n", "", "line 2: .*comment"),
        ("a,b,c\n0,5,6,7\n1,6,7,8\n", "", "line 2: .*columns=-,vertex"),
        ("v1 v2 v3\n0 a b c\n1 b c d\n", "", "line 2: .*columns=-,vertex"),
        ("# nothing\n", "", "no rows"),
        ("source,target\n", "", "no rows"),
        ("1 1\n1 2 3\n", "", "line 1: .*twice"),
        ("source,target\n1,2\n3\n", "", "line 3: column 2 is empty"),
        ("source,target\n1,2\n3,nan\n", "", 'line 3: .*"nan"'),
        ("source,target\n1,2\nsource,target\n2,3\n", "", "line 3: .*header again"),
        ("source,target,note\n1,2,a\n3,4", "", "line 3: found 2 columns; expected 3"),
        ("source,target,weight\n1,2,1,5\n", "", "line 2: found 4 columns; expected 3"),
        ("source;target;weight\n1;2;1,500\n", "", "line 2: .*ambiguous"),
        ("source,target,weight\n1,2,-1\n", "", "line 2: .*-1"),
        ("source,target,weight\n1,2,1\n2,3,1\n1,2,1\n", "", "line 4: .*line 2"),
        ("source,target,weight\n1,2,1\n2,1,3\n", "", "line 3: .*line 2"),
        ("source,to,target\n1,2,3\n", "", "2 targets"),
        ("1 2\n", "columns=source,tagret", "tagret"),
        ("1 2\n", "columns=source,target,weight", "3 columns.*has 2"),
        ("1 2\n", "columns=source,-", "0 targets"),
        ("1 2\n", "columns=value,value", "source"),
        (OFF, "columns=source,target", "off"),
        (OFF.replace("5 1 0", "5 2 0"), "", "cut off: it has 1 faces of the 2"),
        (OFF.replace("5 1 0", "6 0 0"), "", "line 8: found 5 numbers"),
        (OFF.replace("5 1 0", "1000000000 0 0")[:-10], "", "cut off"),
        (OFF + "3 0 1 4\n", "", "line 9: .*expected the end"),
        (OFF.replace("2 3\n", "2 5\n"), "", 'line 8: found "5".*0 to 4'),
        (OFF[:-3], "", "line 8: .*cut off"),
        (OBJ_POINTS, "", "without a face"),
        (OBJ_POINTS + "f 1 2", "", "line 6: found 2 corners"),
        (OBJ_POINTS + "f 1/1 2/2 3", "", "line 6: .*cut off"),
        (OBJ_POINTS + "f 0 1 2", "", 'line 6: found "0"'),
        (OBJ_POINTS + "f 1 2 6\nf 1 2 3", "", "line 6: found vertex 6"),
        (OBJ_POINTS + "curv 0 1 1 2", "", 'line 6: found "curv"'),
        ("a b\nb c {}\n", "", "line 2: .*NetworkX"),
        ("(0, 0) (0, 1) {}\n", "", "NetworkX.*delimiter"),
        ("T = [1 2 3 ; 4 5 6]", "", "line 1: .*row of a matrix"),
        ("T = [\n1 2 3\n4 5 6\n];", "", "line 3: .*row of a matrix"),
        ("T = [1, 2, 3;\n4, 5, 6]", "", "line 2: .*row of a matrix"),
        ("K := [[1,2,3],[2,3", "", "cut off"),
        ("K := [[1,2]];\nL := [[3,4]];", "", "line 2"),
        ('{"incidences": [{"node": 1}]}', "", r'incidences\[0\]: .*"edge"'),
        ('{"incidences": [{"edge": 1, "node": 1, "node": 2}]}', "", "twice"),
        ('{"network-type": "asc"}', "", "incidences"),
        ("%%MatrixMarket matrix array real general\n1 1\n1\n", "", "B1="),
        ("ply\nformat ascii 1.0\n", "", "PLY header.*end_header"),
        ("solid x\nfacet normal 0 0 1\n", "", "STL"),
        (b"solid".ljust(80) + b"\2\0\0\0" + bytes(50), "", "STL file states 2 triangles"),
        ("$MeshFormat\n2.2 0 8\n", "", "Gmsh"),
        ("# vtk DataFile Version 3.0\n1 2 3\n", "", "VTK"),
        (b"PK\3\4" + bytes(26) + b"[Content_Types].xml", "", "Excel.*CSV"),
        (b"1 2 3\n\0\0\0", "", "binary"),
        ("1 2 3\n".encode("utf-16")[:-1], "", "cut off"),
        (gzip.compress(b"1 2 3\n", mtime=0)[:-4], "", "cut off"),
    ],
)
def test_refusals_name_the_line_and_the_cause(hecsd, text, query, says):
    assert re.search(says, upload(hecsd, text, query).refused())


def test_scholp_files_must_agree(hecsd):
    assert "line 2 of nverts" in hecsd.form(nverts=b"2\n3\n", simplices=b"1\n2\n3\n").refused()
    assert "line 3" in hecsd.form(nverts=b"2\n", simplices=b"1\n2\n3\n").refused()
    assert "nverts: line 1" in hecsd.form(nverts=b"0\n", simplices=b"1\n").refused()
    assert hecsd.form(nverts=b"3\n", simplices=b"1\n2\n1\n").ok()["sizes"] == [2, 1, 0]


def test_a_gzip_may_not_grow_past_the_largest_body():
    with Daemon("--max-body", "60000") as hecsd:
        assert upload(hecsd, gzip.compress(b"1 2 3\n" * 10000)).ok()["sizes"] == [3, 3, 1]
        assert "--max-body" in upload(hecsd, gzip.compress(b"1 2 3\n" * 10001)).refused(413)


def test_the_examples_in_the_docs(hecsd):
    page = (ROOT / "docs/formats.md").read_text()
    examples = re.findall(r"^```(?:json|csv|text)\n(.*?)^```\n\n([^\n]*)", page, re.M | re.S)
    graph = hecsd.upload({"edges": [["a", "b"], ["a", "c"], ["b", "c"]]})
    formats = set()
    for text, claim in examples:
        if flow := re.match(r"Gives `(.*?)`", claim):
            reply = hecsd.call("POST", graph + "/solve", text.encode(), operator="up", shift=1)
            assert reply.ok()["x"] == pytest.approx(json.loads(flow[1]))
            continue
        pattern = r"(?:With `(.*?)`: |As `(.*?)`: )?[Rr]ead as `(.*?)`, with sizes `(.*?)`"
        query, part, name, sizes = re.match(pattern, claim).groups()
        reply = hecsd.form(**{part: text.encode()}) if part else upload(hecsd, text, query or "")
        assert (reply.ok()["format"], reply.ok()["sizes"]) == (name, json.loads(sizes))
        formats.add(name)
    nverts, simplices, sizes = re.search(r"\| `([\d ]+)` \| `(.*?)` \| `(.*?)` \|", page).groups()
    summary = hecsd.form(nverts=nverts.encode(), simplices=simplices.encode()).ok()
    assert summary["sizes"] == json.loads(sizes)
    listed = re.findall(r"`([\w-]+)`(?=.*\| (?:sorted|yours) \|$)", page, re.M)
    assert formats | {summary["format"]} == set(listed)
