"""One figure for each experiment: medians, the band between the quartiles, and capped runs."""

from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogFormatterMathtext, LogLocator, NullFormatter

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLACK, BLUE, ORANGE = "#333333", "#0072b2", "#e69f00"
GREEN, PINK, SKY = "#009e73", "#cc79a7", "#56b4e9"
SOLVERS = {
    "none": ("No preconditioner", BLACK, "--"),
    "hecs": ("HeCS", BLUE, "-"),
    "hecs-compensated": ("Compensated HeCS", ORANGE, "-"),
    "ichol": ("Shifted ichol", PINK, "-"),
    "auto": ("auto (CG; direct drawn as 1)", GREEN, ":"),
}
QUANTITIES = {"condition": "Condition number κ₊", "iterations": "Iterations"}
PLAIN = FuncFormatter(lambda value, _: f"{value:,.0f}" if value >= 1 else f"{value:g}")


def curve(axes, rows, label, colour, line, scale=1, least=0):
    def column(name, chosen=rows):
        return [max(getattr(row, name) * scale, least) for row in chosen]

    edges = [row.edges for row in rows]
    axes.plot(edges, column("median"), line, color=colour, marker=".", label=label)
    axes.fill_between(
        edges, column("lower_quartile"), column("upper_quartile"), color=colour, alpha=0.2, lw=0
    )
    for row, median in zip(rows, column("median"), strict=True):
        if row.capped:
            face = colour if 2 * row.capped >= row.samples else "white"
            axes.plot(row.edges, median, "^", color=colour, mfc=face, ms=8)


def logarithmic(axes):
    axes.set(xscale="log", yscale="log")
    for axis, (low, high) in (axes.xaxis, axes.get_xlim()), (axes.yaxis, axes.get_ylim()):
        steps = (1, 2, 5) if high < 20 * low else (1, 3) if high < 100 * low else (1,)
        axis.set_major_locator(LogLocator(subs=steps))
        axis.set_major_formatter(PLAIN if high < 2e4 or len(steps) > 1 else LogFormatterMathtext())
        axis.set_minor_formatter(NullFormatter())
    axes.grid(alpha=0.25)


def legend(figure, axes, rows, cap, columns):
    handles = axes.get_legend_handles_labels()[0]
    if any(row.capped for row in rows):
        for face, share in ("white", "Some"), (BLACK, "Half or more"):
            mark = {"marker": "^", "color": BLACK, "mfc": face, "ls": ""}
            handles.append(Line2D([], [], label=f"{share} {cap}", **mark))
    figure.legend(handles=handles, loc="outside lower center", ncols=columns, frameon=False)


def solvers(axes, rows, **scaling):
    for solver, style in SOLVERS.items():
        if chosen := [row for row in rows if row.solver == solver]:
            curve(axes, chosen, *style, **scaling)


def mark_sparsity(axes, rows):
    points = [row for row in rows if row.solver == "none"]
    points = points[:: -(1 + len(points) // 7)] if len(points) > 1 else points
    top = axes.secondary_xaxis("top")
    top.set_xticks([row.edges for row in points], [f"{row.sparsity:.2f}" for row in points])
    top.minorticks_off()
    top.tick_params(labelsize=8)


def quality(rows):
    sizes = sorted({row.vertices for row in rows})
    shape = (2, len(sizes)) if len(sizes) > 1 else (1, 2)
    figure = Figure((max(3.2 * shape[1], 10), 2 + 2.4 * shape[0]), layout="constrained")
    grid = figure.subplots(*shape).reshape(2, -1)
    for panels, (quantity, label) in zip(grid, QUANTITIES.items(), strict=True):
        panels[0].set_ylabel(label)
        for axes, vertices in zip(panels, sizes, strict=True):
            chosen = [row for row in rows if (row.quantity, row.vertices) == (quantity, vertices)]
            solvers(axes, chosen, least=1)
            logarithmic(axes)
            if axes.get_subplotspec().is_first_row():
                mark_sparsity(axes, chosen)
                axes.set_title(f"{vertices:,} vertices; sparsity ν:", fontsize=10)
            if axes.get_subplotspec().is_last_row():
                axes.set_xlabel("Edges")
    legend(figure, grid[1, 0], rows, "capped", 7 if len(sizes) > 1 else 5)
    return figure


def single_panel(label):
    figure = Figure((7.5, 5), layout="constrained")
    return figure, figure.subplots(subplot_kw={"xlabel": "Edges", "ylabel": label})


def iteration(rows):
    figure, axes = single_panel("Microseconds")
    most = max(row.samples for row in rows)  # a solve that ends within a few steps gives none
    solvers(axes, [row for row in rows if 3 * row.samples >= most], scale=1e6)
    logarithmic(axes)
    mark_sparsity(axes, rows)
    axes.set_title(f"{rows[0].vertices} vertices; sparsity ν:", fontsize=10)
    legend(figure, axes, rows, "", 4)
    return figure


def build(rows):
    figure, axes = single_panel("Milliseconds")
    series = {row.vertices: [r for r in rows if r.vertices == row.vertices] for row in rows}
    enriched = [chosen for chosen in series.values() if len(chosen) > 1]
    for chosen, colour in zip(enriched, (SKY, GREEN, ORANGE, PINK, BLUE), strict=False):
        curve(axes, chosen, f"{chosen[0].vertices:,} vertices", colour, "-", scale=1e3)
    sparsest = [chosen[0] for chosen in series.values()]
    curve(axes, sparsest, "Triangulations", BLACK, "--", scale=1e3)
    logarithmic(axes)
    legend(figure, axes, rows, "cut short", 4)
    return figure


def draw(experiment, summaries, folder):
    rows = [row for row in summaries if row.experiment == experiment.name]
    if rows:
        figure = {"iteration": iteration, "build": build}.get(experiment.name, quality)(rows)
        figure.suptitle(experiment.title)
        figure.savefig(folder / f"{experiment.name}.png", dpi=100, metadata={"Software": None})
