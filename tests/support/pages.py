"""Runs the examples on a page of the manual."""

import contextlib
import io
import re

from support import ROOT


def examples(page):
    return examples_in((ROOT / "docs" / page).read_text())


def recipes(drawn):
    """The text of each recipe that has a picture, or of each that has none, by its heading. The
    lines that they all start with come first, under "Recipes"."""
    start, *sections = (ROOT / "docs/recipes.md").read_text().split("\n## ")
    chosen = {text.partition("\n")[0]: text for text in sections if ("![" in text) == drawn}
    return {"Recipes": start} | chosen


def examples_in(text):
    """Each Python block, with the text that follows it or ""."""
    return re.findall(r"```python\n(.*?)```\n(?:\n```text\n(.*?)```)?", text, re.DOTALL)


def run_examples(blocks):
    """The variables that they leave. Each must print what the page shows."""
    names = {}
    for code, shown in blocks:
        with contextlib.redirect_stdout(io.StringIO()) as out:
            exec(code, names)
        assert out.getvalue() == shown, out.getvalue()
    return names
