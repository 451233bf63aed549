"""The subcommands about the daemon itself."""

import json

from .._client import Client
from .._errors import Busy, Unreachable
from .result import Options, Result, row_columns

_JOB_COLUMNS: tuple[str, ...] = ("id", "operation", "complex", "owner", "state", "stage")
_JOB_COLUMNS += ("iteration", "residual", "seconds")


def jobs(client: Client, options: Options) -> Result:
    found = [client.job(options["job"])] if "job" in options else client.jobs()
    return Result({"jobs": found}, lambda: row_columns(list(map(vars, found)), _JOB_COLUMNS))


def cancel(client: Client, options: Options) -> Result:
    for job in options["jobs"]:
        client.cancel(job)
    return Result({"cancelled": options["jobs"]})


def status(client: Client, _: Options) -> Result:
    document, rows = client.status(), []
    for name, value in document.items():
        inner = value if isinstance(value, dict) else {"": value}
        rows += [{"name": f"{name} {n}".strip(), "value": each} for n, each in inner.items()]
    return Result(document, lambda: row_columns(rows, ("name", "value")))


def ready(client: Client, _: Options) -> Result:
    if not client.alive():
        raise Unreachable(f"nothing answers as a daemon at {client.url}")
    if not client.ready():
        raise Busy(f"the daemon at {client.url} is running, but takes no work")
    return Result({"ready": True})


def metrics(client: Client, _: Options) -> Result:
    text = client.metrics()
    return Result({"metrics": text}, text=text)


def openapi(client: Client, _: Options) -> Result:
    document = client.openapi()
    return Result(document, text=json.dumps(document, indent=2) + "\n")
