"""Write the manual's page on the Python functions from their docstrings: `python docs/write_api.py`."""

import inspect
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import optimise
import templates
import triage
from app import reports

PAGE = Path(__file__).parent / "reference" / "api.md"
_TOP = """# Every Python function

<!-- Written by `python docs/write_api.py`. Edit the docstrings, not this page. -->

[Using it from Python](python.md) has examples. A `plan` argument of a `Planner` is one that it has made."""


def functions() -> Iterator[tuple[str, Any]]:
    for package in (triage, optimise, templates, reports):
        found = ((name, getattr(package, name)) for name in package.__all__)
        yield from ((f"{package.__name__}.{name}", one) for name, one in found if inspect.isfunction(one))
    yield "optimise.Planner", optimise.Planner
    for name, method in vars(optimise.Planner).items():
        if inspect.isfunction(method) and not name.startswith("_"):
            yield f"Planner.{name}", method


def explained(function: Any) -> tuple[str, dict[str, str]]:
    """The text before "Args:", and what is said of each group of parameters after it."""
    text, _, listed = (inspect.getdoc(function) or "").partition("\nArgs:")
    entries = re.findall(r"^    (\w[\w, ]*): (.*(?:\n {8}.*)*)", listed, re.MULTILINE)
    return " ".join(text.split()), {names: " ".join(said.split()) for names, said in entries}


def _section(name: str, function: Any) -> str:
    signature = inspect.signature(function)
    bare = [one.replace(annotation=one.empty) for one in signature.parameters.values() if one.name != "self"]
    text, parameters = explained(function)
    lines = "\n".join(f"- `{names}`: {said}" for names, said in parameters.items())
    return f"## {name}\n\n`{inspect.Signature(bare)}`\n\n{text}\n\n{lines}".strip()


def page() -> str:
    return "\n\n".join([_TOP, *(_section(*one) for one in functions())]) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")
