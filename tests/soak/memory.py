"""Whether memory is flat. What is charged comes and goes with the factors, within the budget, so a
leak shows in what the process holds beyond that. One reading of it may be off by 10 MiB, as freed
blocks wait to be given back, so the trend is fitted to readings taken throughout the load."""

import time

import numpy as np

from support.service import metrics

WARM_UP_SECONDS = 120  # malloc's arenas grow until each has held its share of the worst moment
MOST_RISE = 4 << 20


def uncharged(seen):
    return seen["resident_bytes"] - seen["spare_bytes"] - seen["memory_used_bytes"]


class Gauge:
    def __init__(self, hecsd, key):
        self.hecsd, self.key, self.start = hecsd, key, time.monotonic()
        self.rounds = []  # of readings: seconds, bytes charged, bytes beyond those

    def watch(self, stop):
        """Takes one round's readings."""
        readings = []
        while not stop.wait(0.25):
            seen = metrics(self.hecsd, self.key)
            now = time.monotonic() - self.start
            readings.append((now, seen["memory_used_bytes"], uncharged(seen)))
        self.rounds.append(np.array(readings))

    def rise(self):
        """The bytes by which the least-squares line rises from the warm-up's end to the run's."""
        seconds, _, beyond = np.concatenate(self.rounds).T
        warm = seconds > WARM_UP_SECONDS
        return np.polyfit(seconds[warm], beyond[warm], 1)[0] * np.ptp(seconds[warm])

    def report(self):
        _, charged, beyond = np.array([np.median(each, axis=0) for each in self.rounds]).T / 2**20
        trend = (
            f"{self.rise() / 2**20:+.1f} MiB"
            if self.rounds[-1][-1, 0] > WARM_UP_SECONDS + 10
            else "not known, as the run is too short"
        )
        return (
            f"Median MiB charged in each round: {charged.round(1).tolist()}\n"
            f"Median MiB held beyond that: {beyond.round(1).tolist()}\n"
            f"Its rise after {WARM_UP_SECONDS} s of warm-up: {trend}"
        )
