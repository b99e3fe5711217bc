"""The public interface as a set of lines, so that a later version can be held to an earlier one."""

import inspect
import tempfile
from pathlib import Path

import typer

import optimise
import templates
import triage
from app import reports
from app.cli import cli
from tests import command
from triage.schema import TABLES

JSON_CALLS = [
    ("check", "malleefowl"),
    ("rank", "malleefowl", "--draws", 5),
    ("plan", "malleefowl", "--explain"),
    ("frontier", "malleefowl", "--steps", 2),
    ("inspect", "malleefowl", "--species", "Malleefowl"),
    ("compare", "malleefowl", "--extinction", 1.1),
    ("fit", "surveys", "--likelihood", "plain"),
]
KEYED_BY_CONTENT = {"columns", "units", "table", "fixed", "spending"}


def public_interface():
    return {*python_names(), *flags(), *columns(), *json_fields()}


def python_names():
    for package in (triage, optimise, templates, reports):
        for name in package.__all__:
            yield from described(f"{package.__name__}.{name}", getattr(package, name))
    for name, method in inspect.getmembers(optimise.Planner, inspect.isfunction):
        if name == "__init__" or not name.startswith("_"):
            yield from described(f"optimise.Planner.{name}", method)


def described(name, value):
    yield f"python {name}"
    if inspect.isfunction(value):
        for place, parameter in enumerate(inspect.signature(value).parameters.values()):
            if parameter.kind != parameter.VAR_KEYWORD:
                keyword = parameter.kind == parameter.KEYWORD_ONLY
                yield f"python {name}({'' if keyword else f'{place}: '}{parameter.name})"


def flags():
    for name, found in typer.main.get_command(cli).commands.items():
        for parameter in found.params:
            yield from (f"command {name} {flag}" for flag in parameter.opts if flag.startswith("--"))


def columns():
    for name, table in TABLES.items():
        yield from (f"column {name}.{column.name}" for column in table.columns)


def json_fields():
    with tempfile.TemporaryDirectory() as folder:
        for example in ("malleefowl", "surveys"):
            templates.write_template(Path(folder, f"{example}.xlsx"), example)
        for name, example, *options in JSON_CALLS:
            result = command.triage(name, Path(folder, f"{example}.xlsx"), "--json", *options).json
            yield from keys(f"json {name}", result)


def keys(path, value):
    if isinstance(value, list):
        for item in value:
            yield from keys(f"{path}[]", item)
    elif isinstance(value, dict):
        for key, item in value.items():
            yield f"{path} {key}"
            if key not in KEYED_BY_CONTENT:
                yield from keys(f"{path} {key}", item)


if __name__ == "__main__":
    print(*sorted(public_interface()), sep="\n")
