"""HodgeRank, and the tables that it reads."""

import csv
import gzip
import io

import numpy as np
import pytest

import hecs
from support import complexes as cx

GAMES = "home_team,away_team,home_score,away_score\nCuraçao,Costa Rica,3,0.5\nCosta Rica,NA,2,1\n"
SCORES = {"Curaçao": 2, "Costa Rica": -0.5, "NA": -1.5}


def test_scores_are_the_least_squares_fit_of_every_row(client):
    rng = cx.random()
    pairs = np.array([rng.choice(12, 2, replace=False) for _ in range(70)])
    margins, weights = rng.normal(size=70), rng.uniform(0.1, 3, 70)
    rows = [(*pair, m, w) for pair, m, w in zip(pairs, margins, weights, strict=True)]
    before = len(client.complexes())
    ranking = hecs.rank(client, rows, margin=3, weight=4, tol=1e-11)
    assert len(client.complexes()) == before

    design = (np.eye(12)[pairs[:, 0]] - np.eye(12)[pairs[:, 1]]) * np.sqrt(weights)[:, None]
    target = margins * np.sqrt(weights)
    expected = np.linalg.lstsq(design, target, rcond=None)[0]
    assert ranking.scores == pytest.approx(dict(enumerate(expected)), abs=1e-8)
    assert list(ranking.scores) == np.argsort(-expected).tolist()
    assert ranking.counts == dict(enumerate(np.bincount(pairs.ravel())))
    explained = np.sum((design @ expected) ** 2) / np.sum(target**2)
    assert (1 - ranking.disagreement) * (1 - ranking.inconsistency) == pytest.approx(explained)
    plain = hecs.rank(client, rows, margin=3, weight=4, triangles=False)
    assert plain.shares["harmonic"] == pytest.approx(ranking.inconsistency)


def test_short_cycles_long_cycles_and_groups(client):
    ranking = hecs.rank(client, ["ab", "bc", "ca", "wx", "xy", "yz", "zw", "pq"])
    assert ranking.shares == pytest.approx({"gradient": 1 / 8, "curl": 3 / 8, "harmonic": 4 / 8})
    assert [ranking.groups[name] for name in "wap"] == [0, 1, 2]
    assert (ranking.scores["p"], ranking.scores["q"]) == pytest.approx((0.5, -0.5))
    drawn = hecs.rank(client, [("a", "b", 1, 1)])
    assert (drawn.scores, drawn.inconsistency, drawn.disagreement) == ({"a": 0, "b": 0}, 0, 0)


@pytest.mark.parametrize(
    "file",
    [
        GAMES.encode(),
        GAMES.encode("utf-16"),
        GAMES.encode("utf-16-be"),
        gzip.compress(GAMES.replace("\n", "\r\n").encode("utf-8-sig")),
        GAMES.replace("\n", "\r").replace("ç", "c\u0327").encode(),
        GAMES.replace(",", "\t").replace("_", " ").replace("home", "Home").encode(),
        ("sep=;\n" + GAMES.replace(",", ";").replace(".", ",")).encode(),
        ("Results, 2024\n\n# a remark\n" + GAMES.replace("\n", ",,\n,,,\n")).encode(),
        (GAMES.replace(",", " , ") + GAMES.splitlines()[0]).encode(),
        GAMES.partition("\n")[2].encode(),
        '"Costa Rica"  Curaçao 2,5\nNA\t"Costa Rica" 1\n'.encode(),
        'winner,loser,margin\n"1",Curaçao,Costa Rica,2.5\n"2",Costa Rica,NA,1\n'.encode(),
        "target,source,flow\nCuraçao,Costa Rica,2.5\nNA,Costa Rica,\u22121\n".encode(),
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(client, file):
    assert hecs.rank(client, file).scores == pytest.approx(SCORES)


@pytest.mark.parametrize("reader", [csv.reader, csv.DictReader])
def test_rows_keep_their_header(client, reader):
    assert hecs.rank(client, reader(io.StringIO(GAMES))).scores == pytest.approx(SCORES)
    upset = reader(io.StringIO("loser,winner\na,b\n"))
    assert hecs.rank(client, upset).scores == pytest.approx({"a": -0.5, "b": 0.5})


@pytest.mark.parametrize("table", [{"ab": 1, "bc": 2}, io.BytesIO(b"ab\nbc\n"), [{"a": 1}, "ab"]])
def test_what_only_iterates_like_rows_is_refused(client, table):
    with pytest.raises(hecs.InvalidInput, match="^give "):
        hecs.rank(client, table)


@pytest.mark.parametrize(
    "margins", ["1,250.5;2", "1.250,5;2", "1\xa0250,50;2,000", "1250.5;\uff12"]
)
def test_a_column_shows_its_own_decimal_mark(client, margins):
    file = "winner;loser;margin\na;b;{}\nb;c;{}\n".format(*margins.split(";"))
    scores = hecs.rank(client, file.encode()).scores
    assert -np.diff(list(scores.values())) == pytest.approx([1250.5, 2], abs=1e-4)


def test_what_may_be_a_slip_is_warned_of(client):
    with pytest.warns(UserWarning, match="'St Ives' and 'st. ives' are ranked as two"):
        hecs.rank(client, [("St Ives", "Looe"), ("Looe", "st. ives")])
    file = b"better,worse\na,b\nb,c\n"
    with pytest.warns(UserWarning, match="header"):
        hecs.rank(client, file)
    assert list(hecs.rank(client, file, items=("better", "worse")).scores) == ["a", "b", "c"]


def test_columns_by_name_or_number_and_a_code_page(client):
    file = GAMES.replace("home_", "a ").replace("away_", "b ").encode("cp1252")
    ranking = hecs.rank(client, file, items=("b team", 1), scores=(4, "A score"), encoding="cp1252")
    assert ranking.scores == pytest.approx(SCORES)
    assert ranking.reading == "b team is ahead of a team by b score - a score"
    assert list(hecs.rank(client, b"007 7\n").scores) == ["007", "7"]


@pytest.mark.parametrize(
    ("file", "advice"),
    [
        (GAMES.encode("cp1252"), "line 2 is not UTF-8.*`encoding`"),
        (GAMES.replace(",1\n", ",NA\n").encode(), "line 3 has no value for away_score"),
        (GAMES.replace("0.5", "half").encode(), "line 2: away_score is 'half'"),
        (GAMES.replace("0.5", "1e999").encode(), "not a finite number"),
        (GAMES.replace("0.5", '"1,500"').encode(), "decimals or thousands"),
        (GAMES.replace(",", ";").replace("0.5", "1.500").encode(), "decimals or thousands"),
        (GAMES.replace("NA", "Korea, South").encode(), "line 3 has 5 fields"),
        (GAMES.replace("NA", "Costa Rica").encode(), "line 3 compares 'Costa Rica' with itself"),
        (b"a,b,points\nx,y,1\n", "`items`"),
        (b"source,target,weight\nx,y,1\n", "what holds the outcome"),
        (b"a b\nb c 1\nc d 2\n", "line 1"),
        (b"a b oops\nb c 1\n", "oops"),
        (b"winner,loser,weight\na,b,-1\n", "negative"),
        (b"winner,loser\n", "no comparisons"),
        (b"\n", "no rows"),
        (b"PK\x03\x04", "save the table as CSV"),
        (gzip.compress(GAMES.encode())[:-9], "damaged"),
    ],
)
def test_an_unclear_table_is_refused_with_its_cause(client, file, advice):
    with pytest.raises(hecs.InvalidInput, match=advice):
        hecs.rank(client, file)


@pytest.mark.parametrize(
    ("file", "columns"),
    [
        ("Team 1,FT,Team 2\nAsh,2-1,Elm\nElm,3 : 2,Oak\nOak,0\u20132,Ash\nAsh,,Oak\n", {}),
        ("a,b,end\nAsh,Elm,2-1\nElm,Oak,1-0\n", {"items": ("a", "b"), "scores": "end"}),
        ("Ash 2-1 Elm\nOak 9-10 Elm\nAsh 2-0 Oak\n", {"items": (1, 3), "scores": 2}),
    ],
)
def test_both_scores_in_one_column(client, file, columns):
    ranking = hecs.rank(client, file.encode(), skip_missing=True, **columns)
    assert ranking.scores == pytest.approx({"Ash": 1, "Elm": 0, "Oak": -1}, abs=1e-7)
    with pytest.raises(hecs.InvalidInput, match="'2-1 aet', not two scores"):
        hecs.rank(client, file.replace("2-1", '"2-1 aet"').encode(), **columns)


@pytest.mark.parametrize(
    ("heading", "tie", "win"),
    [("tie", "true", "false"), ("Is Draw", "1", ""), ("how", "Draw", "KO")],
)
def test_a_tie_is_no_win(client, heading, tie, win):
    ranking = hecs.rank(client, f"winner,loser,{heading}\na,b,{tie}\nb,c,{win}\n".encode())
    assert ranking.scores == pytest.approx({"a": 1 / 3, "b": 1 / 3, "c": -2 / 3})
    assert f"0 where {heading} marks a tie" in ranking.reading


def test_a_tie_that_is_unclear(client):
    with pytest.raises(hecs.InvalidInput, match="line 2: tie is 'maybe'"):
        hecs.rank(client, b"winner,loser,tie\na,b,maybe\n")
    with pytest.warns(hecs.HecsWarning, match="'Draw' is ranked as an item"):
        hecs.rank(client, b"winner,loser\na,b\nDraw,b\n")


def test_a_known_header_settles_the_separator(client):
    file = b"winner,loser,sets\nash,elm,6;4\nelm,oak,7;5\nash,oak,6;0\n"
    assert list(hecs.rank(client, file).scores) == ["ash", "elm", "oak"]


@pytest.mark.parametrize(
    ("file", "cause"),
    [(b"Salt Sea\nSalem,_OR Salt\nSea Salem,_OR\n", "separator"), (b"a b\n#c b\nb d\n", "line 2")],
)
def test_a_second_reading_is_warned_of(client, file, cause):
    with pytest.warns(hecs.HecsWarning, match=cause):
        hecs.rank(client, file)


def test_the_client_splits_a_table_as_the_daemon_does(client):
    rng = cx.random()
    names = ["Ash", "São Tomé", "a;b", "Korea, South", 'the "Elm"', "x|y", "7th", "O'Neil", "a#1"]
    for _ in range(60):
        pairs = {tuple(rng.choice(names, 2, replace=False).tolist()) for _ in range(8)}
        pairs = sorted(pair for pair in pairs if pair[::-1] not in pairs)
        text = io.StringIO()
        text.write(rng.choice(["", "# from the lab, 2024\n", "Trips\n\n"]))
        csv.writer(
            text,
            delimiter=rng.choice(list(",;\t| ")).item(),
            quoting=rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL, csv.QUOTE_NONNUMERIC]).item(),
            lineterminator=rng.choice(["\n", "\r\n", "\n\n"]).item(),
        ).writerows([("source", "target", "flow"), *((*pair, len(pair[0]) / 4) for pair in pairs)])
        file = text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"]))
        graph = client.upload(file)
        assert graph.simplices() == pairs, text.getvalue()
        potential = graph.decompose(file, potentials=True).potential
        theirs = dict(zip((name for (name,) in graph.simplices(0)), potential, strict=True))
        assert hecs.rank(client, file).scores == pytest.approx(theirs, abs=1e-6), text.getvalue()


def test_a_shift_or_a_least_count_tames_an_item_with_few_rows(client):
    rng = cx.random(7)
    pairs = [rng.choice(6, 2, replace=False).tolist() for _ in range(120)]
    rows = [(one, other, (other - one) / 2 + rng.normal()) for one, other in pairs]
    rows += [(0, 6, 9.0), (7, 6, 0.0)]  # 6 has two rows, and 7 has one

    def fit(rows, size, shift):
        design = np.array([np.eye(size)[other] - np.eye(size)[one] for one, other, _ in rows])
        flows = [flow for *_, flow in rows]
        matrix = np.linalg.pinv(design.T @ design + shift * np.eye(size))
        return pytest.approx(dict(enumerate(matrix @ design.T @ flows)), abs=1e-6)

    plain, shifted = (hecs.rank(client, rows, shift=shift) for shift in (0, 20))
    assert plain.scores == fit(rows, 8, 0) and next(iter(plain.scores)) >= 6
    assert shifted.scores == fit(rows, 8, 20) and next(iter(shifted.scores)) < 6
    assert shifted.shares == pytest.approx(plain.shares)
    frequent = hecs.rank(client, rows, min_count=2)
    assert frequent.scores == fit(rows[:-1], 7, 0) and frequent.counts[6] == 2
    for name, value in ("min_count", 1000), ("shift", -1):
        with pytest.raises(hecs.InvalidInput, match=name):
            hecs.rank(client, rows, **{name: value})
