"""Measured numbers with their units, which stay bounds when they come from a capped run."""

import math
import time
from dataclasses import dataclass

OPPOSITE = {"": "", ">": "<", "<": ">"}
PREFIXES = {
    "s": [(1, "s"), (1e-3, "ms"), (1e-6, "µs"), (1e-9, "ns")],
    "B": [(1e9, "GB"), (1e6, "MB"), (1e3, "kB"), (1, "B")],
}


@dataclass(frozen=True)
class Figure:
    value: float
    unit: str = ""  # "s" and "B" are scaled when printed; any other is printed as it is
    bound: str = ""  # ">" if the true figure is larger, "<" if it is smaller

    def __add__(self, other):
        return Figure(self.value + other.value, self.unit, _joint(self.bound, other.bound))

    def __mul__(self, factor):
        return Figure(self.value * factor, self.unit, self.bound)

    def __truediv__(self, other):
        return Figure(self.value / other.value, "×", _joint(self.bound, OPPOSITE[other.bound]))

    def __lt__(self, other):
        return self.value < other.value

    def __str__(self):
        steps = PREFIXES.get(self.unit, [(1, self.unit)])
        step, unit = next((s for s in steps if self.value >= s[0] * 0.9995), steps[-1])
        number = float(f"{self.value / step:.3g}")
        digits = f"{number:,.0f}" if number >= 100 else f"{number:g}"
        return f"{self.bound} {digits}{'' if unit in '×%' else ' '}{unit}".strip()


def _joint(*bounds):
    directions = set(bounds) - {""}
    if len(directions) > 1:
        raise ValueError("bounds in opposite directions say nothing")
    return directions.pop() if directions else ""


def seconds(value, capped=False):
    return Figure(float(value), "s", ">" if capped else "")


def size(value):
    return Figure(float(value), "B")


def geometric_mean(ratios):
    ratios = list(ratios)
    mean = math.exp(sum(math.log(ratio.value) for ratio in ratios) / len(ratios))
    return Figure(mean, "×", _joint(*(ratio.bound for ratio in ratios)))


def timed(work):
    """The seconds that `work()` took, and its result."""
    start = time.perf_counter()
    result = work()
    return seconds(time.perf_counter() - start), result


def fastest(measure, runs=5, within=1.0):
    """The least of some figures from `measure()`, stopping early once they add up to `within`."""
    figures = [measure()]
    while len(figures) < runs and sum(f.value for f in figures) < within and not figures[-1].bound:
        figures.append(measure())
    return min(figures)
