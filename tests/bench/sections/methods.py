"""`auto` against each named method, for one vector and for a block."""

from contextlib import closing, contextmanager
from functools import partial

from bench.figures import fastest, seconds
from bench.systems import ANY_SOLUTION, COUNT, UpSystems
from support.daemon import Daemon

NAMED = {
    "`cgls`": {"method": "cgls"},
    "`hecs`": {"preconditioner": "hecs"},
    "`hecs-compensated`": {"preconditioner": "hecs-compensated"},
    "`jacobi`": {"preconditioner": "jacobi"},
    "`direct`": {"method": "direct"},
}
CASES = [(phase, count) for phase in ("cold", "warm") for count in (1, COUNT)]
PATIENCE = 1.5
SHORT = 2
LONGEST_PREPARE = 6
MEMORY = "6G"

NOTE = f"""\
Consistent up-Laplacian systems, any solution. Cold is the first request after an upload, set-up \
included; warm follows `prepare`. A preconditioner's name means CG with it. Times under \
{SHORT} s are the best of a few runs. A named method is stopped at {PATIENCE} times the time of \
`auto`. A dash: it was refused or did not converge, or `prepare` \
took over {LONGEST_PREPARE} s or {MEMORY}B."""


@contextmanager
def uploaded(systems):
    """A fresh daemon. It is killed, since a capped factorisation may not be interruptible."""
    with Daemon("--max-memory", MEMORY) as hecsd:
        yield hecsd, systems.upload(hecsd)[1]
        hecsd.kill()


def attempt(systems, hecsd, path, count, options, cap):
    """The seconds of a request, a bound if it passed the cap, or None if it failed."""
    with closing(hecsd.connect(timeout=cap)) as connection:
        try:
            took, reply = systems.solve(
                hecsd, path, systems.rhs[:count], over=connection, **options
            )
        except TimeoutError:
            return seconds(cap, capped=True)
    return took if reply.status == 200 else None


def repeated(once, runs):
    """The best of a few short runs; a failure or a bound is final."""
    first = once()
    if first is None or first.bound or first.value > SHORT:
        return first
    return min(first, fastest(lambda: once() or first, runs=runs - 1, within=SHORT))


def measure(systems, options, caps):
    def cold(count):
        with uploaded(systems) as target:
            return attempt(systems, *target, count, options, caps["cold", count])

    times = {("cold", count): repeated(partial(cold, count), 3) for count in (1, COUNT)}
    with uploaded(systems) as (hecsd, path), closing(hecsd.connect(caps["prepare"])) as connection:

        def warm(count):
            cap = caps["warm", count]
            return repeated(lambda: attempt(systems, hecsd, path, count, options, cap), 5)

        try:
            reply = hecsd.call("POST", path + "/prepare", ANY_SOLUTION | options, over=connection)
        except TimeoutError:
            return times
        if reply.status == 200:
            times |= {("warm", count): warm(count) for count in (1, COUNT)}
    return times


def run(bench):
    columns = ["Workload", "Request", "`auto`", *NAMED, "`auto` over the best"]
    add = bench.table("`auto` and the named methods", columns, NOTE)
    ratios = {case: [] for case in CASES}
    for name, K in bench.each():
        systems = UpSystems(K, bench.random())
        auto = measure(systems, {}, dict.fromkeys([*CASES, "prepare"], 300))
        caps = {case: max(PATIENCE * auto[case].value, 0.1) for case in CASES}
        caps["prepare"] = LONGEST_PREPARE
        named = [measure(systems, options, caps) for options in NAMED.values()]
        for case in CASES:
            times = [each.get(case) for each in named]
            ratios[case].append(auto[case] / min(filter(None, times)))
            add(name, "{}, {}".format(*case), auto[case], *times, ratios[case][-1])
    for (phase, count), found in ratios.items():
        what = f"`auto` over the best named method, {phase}, {count} at once, worst workload"
        bench.target(what, max(found), at_most=1.5)
