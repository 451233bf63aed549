"""Markdown tables and charts, from saved results."""

import json

from bench.figures import Figure

# The chart's series: a label, and the section and column of its first table that hold the ratio.
SERIES = [
    ("cold: upload, set up, solve", "peers", "Cold speed-up"),
    ("warm: solve again", "peers", "Warm speed-up"),
    ("decompose, against LSMR", "decompose", "Speed-up"),
]


def text(cell):
    if isinstance(cell, dict):
        return str(Figure(**cell))
    if isinstance(cell, float):
        return str(Figure(cell))
    if isinstance(cell, int):
        return f"{cell:,}"
    return "–" if cell is None else str(cell).replace("|", "\\|")


def line(cells):
    return "| " + " | ".join(map(text, cells)) + " |"


def table(columns, rows):
    return "\n".join([line(columns), "|" + "---|" * len(columns), *map(line, rows)])


def markdown(results):
    blocks = []
    for name, section in results.items():
        facts = "{machine}; {date}; seed {seed}.".format(**section)
        if section["scale"] != 1:
            facts += f" A trial at {section['scale']:g} of the size."
        if not section["finished"]:
            facts += " **This section did not finish.**"
        blocks += [f"## {name}", f"`./run.sh bench {name}`: {facts}"]
        for each in section["tables"]:
            blocks += [f"### {each['title']}", each["note"], table(each["columns"], each["rows"])]
        if section["targets"]:
            blocks.append(table(["Figure", "Measured", "Target", "Verdict"], section["targets"]))
    return "\n\n".join(filter(None, blocks)) + "\n"


def ratios(results, section, column):
    """One column of a section's first table, by workload."""
    for first in results.get(section, {}).get("tables", [])[:1]:
        index = first["columns"].index(column)
        return {row[0]: Figure(**row[index]) for row in first["rows"] if row[index]}
    return {}


def chart(results, path):
    """Draw the speed-ups over the best peer. Returns whether there were any."""
    series = {label: found for label, *where in SERIES if (found := ratios(results, *where))}
    if not series:
        return False
    import matplotlib.figure

    names = list(dict.fromkeys(name for found in series.values() for name in found))
    figure = matplotlib.figure.Figure(figsize=(8, 1.4 + 0.62 * len(names)), layout="constrained")
    axes = figure.subplots()
    height = 0.8 / len(series)
    colours = ["#0072b2", "#e69f00", "#009e73"]
    for i, (label, found) in enumerate(series.items()):
        places = [names.index(name) - 0.4 + (i + 0.5) * height for name in found]
        widths = [ratio.value - 1 for ratio in found.values()]
        bars = axes.barh(places, widths, height, left=1, label=label, color=colours[i])
        axes.bar_label(bars, [str(ratio) for ratio in found.values()], padding=3, fontsize=8)
    values = [1, *(ratio.value for found in series.values() for ratio in found.values())]
    axes.set(xscale="log", xlim=(min(values) / 1.8, max(values) * 2.2))
    axes.set_xlabel("the best peer's time over hecsd's, for 32 vectors (left of 1× is a loss)")
    axes.xaxis.set_major_formatter("{x:g}×")
    axes.xaxis.set_minor_formatter("")
    axes.set_yticks(range(len(names)), names)
    axes.invert_yaxis()
    axes.axvline(1, color="black", linewidth=0.8)
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside upper center", ncols=len(series), frameon=False)
    figure.savefig(path, dpi=110)
    return True


def scaling_chart(results, path):
    """Draw time against size, from that section's first table. Returns whether there is one."""
    tables = results.get("scaling", {}).get("tables")
    if not tables or not tables[0]["rows"]:
        return False
    import matplotlib.figure

    figure = matplotlib.figure.Figure(figsize=(8, 4.8), layout="constrained")
    axes, first = figure.subplots(), tables[0]
    edges, *columns = zip(*first["rows"], strict=True)
    for name, cells in zip(first["columns"][1:], columns, strict=True):
        points = {n: Figure(**c) for n, c in zip(edges, cells, strict=True) if isinstance(c, dict)}
        exact = {n: time.value for n, time in points.items() if not time.bound}
        style = {"color": "black", "linewidth": 2.5} if name == "hecsd" else {"linewidth": 1.2}
        (curve,) = axes.plot(list(exact), list(exact.values()), "o-", label=name, ms=4, **style)
        for n in points.keys() - exact.keys():
            axes.plot(n, points[n].value, "^", color=curve.get_color(), fillstyle="none")
    axes.set(xscale="log", yscale="log", xlabel="edges", title=first["title"].replace("`", ""))
    axes.set_ylabel("seconds (△: stopped there)")
    axes.yaxis.set_major_formatter("{x:g}")
    axes.grid(alpha=0.3)
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside right center", frameon=False)
    figure.savefig(path, dpi=110)
    return True


def write(path):
    """Write the tables and the charts beside the JSON file at `path`; return their paths."""
    results = json.loads(path.read_text())
    tables = path.with_suffix(".md")
    tables.write_text(markdown(results))
    charts = {path.with_suffix(".png"): chart, path.with_suffix(".scaling.png"): scaling_chart}
    return [tables, *(picture for picture, draw in charts.items() if draw(results, picture))]
