"""The library's remedies speak of the command line. In the app they name its own controls."""

from __future__ import annotations

import re

_MAP = re.compile(
    r'(?P<lead>\b[Aa]dd |,? as in | with )?--map (?:"(?P<quoted>[^=]*=.*?)"|(?P<bare>\w+=[\w:-]+))'
)
_OPTIONS = {
    "decimal": "Decimal mark",
    "encoding": "Encoding of text files",
    "crs": "Coordinate system",
    "distance_between": "Distances between",
}
_BLANKS = {
    "HEADER": "your header",
    "NAME": "its name",
    "TABLE": "its table",
    "SPECIES_OR_YEAR": "its species or year",
}
_PHRASES = {
    "leave them out with --skip-incomplete": "tick “Leave out rows that cannot be used”",
    "start from: triage template study.xlsx": "start again from “New study”",
    ", or run triage fit again": ", and clear the estimates that are to be fitted again",
    "Try --jobs 1.": "Close other programs, and start again.",
    "unless you ask for draws": "but see “How sure are we?”",
    "Each row does what --map TARGET=SOURCE does.": "Each row does what “Match columns” does.",
}


def in_app_words(text: str) -> str:
    for phrase, ours in _PHRASES.items():
        text = text.replace(phrase, ours)
    return _MAP.sub(_step, text) if "--map" in text else text


def _step(found: re.Match[str]) -> str:
    target, _, source = (found["quoted"] or found["bare"]).partition("=")
    table, _, column = target.partition(".")
    if target == "ignore":
        step = f"choose “Leave it alone” for {_named(source)}"
    elif target in _OPTIONS:
        step = f"set “{_OPTIONS[target]}” to {_named(source)}"
    elif column:
        step = f"match {_named(source or '(none of them)')} to {_named(column)}"
    else:
        step = f"say that the sheet {_named(source)} holds {_named(table)}"
    lead = found["lead"] or ""
    if lead == "Add ":
        step = step[0].upper() + step[1:]
    return f"{'' if lead.lower() in ('', 'add ') else ': '}{step} under “Match columns”"


def _named(names: str) -> str:
    return " and ".join(_BLANKS.get(name, f"“{name}”") for name in names.split(";"))
