"""Runs the examples on a page of the manual."""

import contextlib
import io
import re

from support import ROOT


def examples(page):
    """Each Python block of a page, with the text that follows it or ""."""
    text = (ROOT / "docs" / page).read_text()
    return re.findall(r"```python\n(.*?)```\n(?:\n```text\n(.*?)```)?", text, re.DOTALL)


def run_examples(blocks):
    """The variables that they leave. Each must print what the page shows."""
    names = {}
    for code, shown in blocks:
        with contextlib.redirect_stdout(io.StringIO()) as out:
            exec(code, names)
        assert out.getvalue() == shown, out.getvalue()
    return names
