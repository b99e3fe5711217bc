"""The public interface as a set of lines, so that a later version can be held to an earlier one."""

import inspect
import tempfile
from dataclasses import is_dataclass
from importlib import import_module
from operator import attrgetter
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
KEYED_BY_CONTENT = {"columns", "units", "table", "fixed", "spending", "chances"}
NAMED_ENTRIES = {"where"}  # keyed by species, and each with the same fields
FORMAT_1 = Path(__file__).parent / "formats" / "study-1.xlsx"  # it has actions and groups
SHOWN_IN_THE_MANUAL = {
    "models.network": ["Network", "Network.from_rates"],
    "models.years": ["YearEffects"],
    "models.discrete": ["Interactions"],
    "models.structured": ["Structured"],
    "solvers.exact": ["log_mean_time", "solve", "quasi_stationary", "log_time_slopes"],
    "solvers.auto": ["solve"],
    "solvers.simulation": ["simulate_states"],
    "solvers.discrete.auto": ["solve"],
    "solvers.discrete.exact": ["quasi_stationary"],
    "solvers.chain.states": ["Chain.of"],
    "solvers.mainland.auto": ["solve"],
    "solvers.mainland.bounds": ["greedy", "tightened"],
    "solvers.mainland.spectrum": ["Spectrum"],
    "solvers.mainland.input_error": None,  # the manual names these as whole modules
    "solvers.bifurcation": None,
    "solvers.reintroduction": None,
}


def public_interface():
    return {*python_names(), *calibration_names(), *result_attributes(), *flags(), *columns(), *json_fields()}


def python_names():
    for package in (triage, optimise, templates, reports):
        for name in getattr(package, "__all__", ()):
            yield from described(f"{package.__name__}.{name}", getattr(package, name))
    for name, method in inspect.getmembers(optimise.Planner, inspect.isfunction):
        if name == "__init__" or not name.startswith("_"):
            yield from described(f"optimise.Planner.{name}", method)


def calibration_names():
    for path, names in SHOWN_IN_THE_MANUAL.items():
        module = import_module(f"calibration.{path}")
        functions = inspect.getmembers(module, inspect.isfunction)
        own = [name for name, one in functions if one.__module__ == module.__name__ and name[0] != "_"]
        for name in names or own:
            yield from described(f"{module.__name__}.{name}", attrgetter(name)(module), any_callable=True)


def result_attributes():
    ranking = triage.rank(FORMAT_1)
    planner = optimise.Planner(ranking)
    surveys = templates.example("surveys")
    results = {
        "check": triage.check(FORMAT_1),
        "study": ranking.study,
        "plan": planner.explain(planner.plan(), search=False, fresh=False, where=False),
        "frontier": planner.frontier(steps=1, locate=False),
        "inspect": triage.inspect(ranking, "Levins frog"),
        "compare": triage.compare(templates.example("malleefowl"), extinction=1.1),
        "fit": triage.fit(surveys, likelihood="plain"),
        "rank": ranking,
    }
    for name, result in results.items():
        for attribute in attributes(result):
            yield f"result {name}.{attribute}"
            rows = getattr(result, attribute)
            if isinstance(rows, tuple) and rows and is_dataclass(rows[0]) and name not in ("rank", "study"):
                yield from (f"result {name}.{attribute}[].{field}" for field in attributes(rows[0]))


def attributes(result):
    return [name for name in dir(result) if not name.startswith("_")]


def described(name, value, any_callable=False):
    yield f"python {name}"
    if inspect.isfunction(value) or any_callable:
        for place, parameter in enumerate(inspect.signature(value).parameters.values()):
            if parameter.kind != parameter.VAR_KEYWORD:
                keyword = parameter.kind == parameter.KEYWORD_ONLY
                yield f"python {name}({'' if keyword else f'{place}: '}{parameter.name})"
            if isinstance(parameter.default, str | int | float | tuple | None):
                yield f"default {name}({parameter.name}={parameter.default!r})"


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
    yield from keys("json plan", command.triage("plan", FORMAT_1, "--json", "--draws", 2).json)


def keys(path, value):
    if isinstance(value, list):
        for item in value:
            yield from keys(f"{path}[]", item)
    elif isinstance(value, dict):
        for key, item in value.items():
            yield f"{path} {key}"
            if key in NAMED_ENTRIES and isinstance(item, dict):
                yield from keys(f"{path} {key} *", list(item.values()))
            if key not in KEYED_BY_CONTENT:
                yield from keys(f"{path} {key}", item)


if __name__ == "__main__":
    print(*sorted(public_interface()), sep="\n")
