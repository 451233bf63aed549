"""The files of graphs that NetworkX reads and the daemon does not."""

import gzip
import io
import re
import shlex
from collections.abc import Callable
from typing import Any

from ._errors import HecsError, InvalidInput, optional_import, warn

_XML = rb"(?s)\s*(<[?!].*?)?"
_MARKS = {
    "graphml": re.compile(_XML + rb"<graphml"),
    "gexf": re.compile(_XML + rb"<gexf"),
    "gml": re.compile(rb"(\s*(#|Creator|Version)[^\n]*\n)*\s*graph\s*\["),
    "pajek": re.compile(rb"(?i)(\s*(%|\*network)[^\n]*\n)*\s*\*vertices\s+\d"),
}
GRAPH_FORMATS = tuple(_MARKS)


def graph_format(head: bytes) -> str | None:
    return next((name for name, mark in _MARKS.items() if mark.match(head)), None)


def read_graph(data: bytes, format: str, weighted: bool) -> Any:
    """`weighted` says that the caller has chosen the edges' weights."""
    nx = optional_import("networkx")
    readers: dict[str, Callable[[bytes], Any]] = {
        "graphml": lambda data: nx.read_graphml(io.BytesIO(data)),
        "gexf": lambda data: nx.read_gexf(io.BytesIO(data)),
        "gml": lambda data: _read_gml(nx, _text(data)),
        "pajek": lambda data: nx.parse_pajek(_plain_pajek(_text(data))),
    }
    try:
        graph = readers[format](gzip.decompress(data) if data.startswith(b"\x1f\x8b") else data)
    except HecsError:
        raise
    except Exception as error:
        raise InvalidInput(f"NetworkX cannot read the file as {format}: {error!r}") from None
    attributes = [each for *_, each in graph.edges(data=True)]
    for name, value in graph.graph.get("edge_default", {}).items():
        for each in attributes:
            each.setdefault(name, value)
    names = {name for each in attributes for name, value in each.items() if value != 1}
    others = sorted(name for name in names if name.lower() in ("weight", "value"))
    if others and "weight" not in names and not weighted:
        warn(f"each edge weighs 1; if `{others[0]}` is its weight, add w1={others[0]!r}")
    # As in the daemon's text formats, 7 is an integer.
    whole = re.compile(r"0|-?[1-9][0-9]{0,17}")
    return nx.relabel_nodes(graph, lambda v: int(v) if whole.fullmatch(str(v)) else v)


def _text(data: bytes) -> str:
    """Both formats are older than UTF-8, and their files are often in Latin-1."""
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("latin-1")


def _read_gml(nx: Any, text: str) -> Any:
    """Many files repeat an edge without saying so, or give their nodes no distinct labels."""
    text = text.encode("ascii", "xmlcharrefreplace").decode()
    if not re.search(r"(?m)^\s*multigraph\s", text):
        text = re.sub(r"(?m)^(\s*graph\s*\[)", r"\1 multigraph 1 ", text, count=1)
    graph = nx.parse_gml(text, label=None)
    labels = nx.get_node_attributes(graph, "label")
    return nx.relabel_nodes(graph, labels) if len(set(labels.values())) == len(graph) else graph


def _plain_pajek(text: str) -> list[str]:
    """NetworkX takes each vertex to have a line and a label of its own, and every later line to be
    one edge. Anything else it misreads without a word."""
    sections: list[tuple[list[str], list[str]]] = []
    for line in map(str.strip, text.splitlines()):
        if line.startswith("*"):
            sections.append((line.lower().split(), []))
        elif line and not line.startswith("%") and sections:
            sections[-1][1].append(line)
    names: dict[str, str] = {}
    links: list[str] = []
    kinds = set()
    for (kind, *words), lines in sections:
        if kind == "*vertices" and not names:
            names = {str(v): str(v) for v in range(1, int(words[0]) + 1)}
            given = (re.match(r'(\d+)\s+("[^"]*"|\S+)', line) for line in lines)
            labelled = names | {found[1]: found[2].strip('"') for found in given if found}
            names = labelled if len(set(labelled.values())) == len(names) else names
        elif kind in ("*edges", "*arcs"):
            links += (" ".join(line.split()[:3]) for line in lines)
        elif kind in ("*edgeslist", "*arcslist"):
            links += (f"{ends[0]} {end}" for ends in map(str.split, lines) for end in ends[1:])
        elif kind != "*network":
            raise InvalidInput(
                f"the Pajek file has a section {kind}; save one network, as its edges or arcs"
            )
        kinds |= {kind} if lines else set()
    if stray := next((link for link in links if not names.keys() >= set(link.split()[:2])), None):
        raise InvalidInput(f"the Pajek file has the edge {stray}, but only {len(names)} vertices")
    vertices = [f"{number} {shlex.quote(name)}" for number, name in names.items()]
    directed = kinds & {"*arcs", "*arcslist"}
    return [f"*vertices {len(names)}", *vertices, "*arcs" if directed else "*edges", *links]
