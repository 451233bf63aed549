"""A progress bar on stderr that follows a request's job in the daemon."""

import math
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ._results import Job

_POLL_SECONDS = 0.5
_DEFAULT_TOL = 1e-8


def someone_is_watching() -> bool:
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


def fraction_done(residual: float | None, tol: float) -> float:
    """Krylov methods gain digits at a roughly steady rate, so digits are the measure of work."""
    if residual is None or residual >= 1:
        return 0
    return 1 if residual <= tol else math.log(residual) / math.log(tol)


@contextmanager
def progress_bar(find_job: Callable[[], Job | None], tol: float | None) -> Iterator[None]:
    """Shows the job while the block runs. A block that ends before the first poll shows nothing."""
    finished = threading.Event()

    def follow() -> None:
        bar = None
        while not finished.wait(_POLL_SECONDS):
            job = find_job()
            if job is None:
                continue
            if bar is None:
                from tqdm import tqdm

                layout = "{desc} {percentage:3.0f}%|{bar}| {elapsed}{postfix}"
                bar = tqdm(desc=job.state, total=1, leave=False, bar_format=layout)
            bar.set_description_str(job.stage or job.state, refresh=False)
            bar.n = fraction_done(job.residual, tol or _DEFAULT_TOL)
            bar.set_postfix_str(
                ""
                if job.residual is None
                else f"iteration {job.iteration}, residual {job.residual:.1e}"
            )
        if bar is not None:
            bar.close()

    follower = threading.Thread(target=follow, name="hecs progress", daemon=True)
    follower.start()
    try:
        yield
    finally:
        finished.set()
        follower.join()
