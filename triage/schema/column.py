"""How a table and its columns are declared."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import Enum

from triage.schema.units import Quantity


class Kind(Enum):
    NUMBER = "number"
    WHOLE = "whole number"
    NAME = "name"  # 1, 1.0 and "1" are one name
    TEXT = "text"
    CHOICE = "choice"
    FLAG = "yes or no"
    PRESENCE = "presence"
    YEAR = "year"


@dataclass(frozen=True, eq=False)
class Column:
    """One input. The checker, the template, the app's editor and the manual all come from this."""

    name: str
    help: str
    kind: Kind = Kind.NUMBER
    quantity: Quantity = Quantity.PLAIN
    required: bool = False  # in every row
    default: float | str | None = None
    at_least: float | None = None
    above: float | None = None
    at_most: float | None = None
    below: float | None = None
    choices: tuple[str, ...] = ()
    synonyms: Mapping[str, str] = field(default_factory=dict)  # of the choices
    aliases: tuple[str, ...] = ()  # other headers, the likeliest first
    ranged: bool = False  # may have NAME_low and NAME_high beside it
    fittable: bool = False  # may say "fit"
    unbounded: bool = False  # may say "inf"
    range_of: str | None = None

    @property
    def is_numeric(self) -> bool:
        return self.kind not in (Kind.NAME, Kind.TEXT, Kind.CHOICE)

    @property
    def limits(self) -> str:
        """The allowed values, in words."""
        if self.choices:
            return ", ".join(self.choices)
        if self.at_least is not None and self.at_most is not None:
            return f"from {self.at_least:,.15g} to {self.at_most:,.15g}"
        bounds = {
            "at least": self.at_least,
            "above": self.above,
            "at most": self.at_most,
            "below": self.below,
        }
        return " and ".join(f"{word} {bound:,.15g}" for word, bound in bounds.items() if bound is not None)

    @property
    def unit_text(self) -> str:
        return self.quantity.value if self.is_numeric else ""

    @property
    def default_text(self) -> str:
        return (
            self.default
            if isinstance(self.default, str)
            else ""
            if self.default is None
            else f"{self.default:g}"
        )

    def allows(self, value: float) -> bool:
        return not (
            (self.at_least is not None and value < self.at_least)
            or (self.above is not None and value <= self.above)
            or (self.at_most is not None and value > self.at_most)
            or (self.below is not None and value >= self.below)
        )

    def range_ends(self) -> tuple[Column, ...]:
        if not self.ranged:
            return ()
        stems = (self.name, *self.aliases)
        return tuple(
            replace(
                self,
                name=f"{self.name}_{end}",
                help=f"The {end} end of a 90% range for {self.name}.",
                aliases=tuple(f"{stem} {word}" for stem in stems for word in words)
                + tuple(f"{word} {stem}" for stem in stems for word in words[:2]),
                required=False,
                default=None,
                ranged=False,
                fittable=False,
                range_of=self.name,
            )
            for end, words in (("low", ("low", "lower", "lo")), ("high", ("high", "upper", "hi")))
        )


class Table:
    """A table of a study. A sheet that has all the columns of one of its `signatures` is taken for it."""

    def __init__(
        self,
        name: str,
        help: str,
        *columns: Column,
        aliases: tuple[str, ...] = (),
        signatures: tuple[tuple[str, ...], ...] = (),
    ) -> None:
        self.name = name
        self.help = help
        self.aliases = aliases
        self.columns = tuple(each for column in columns for each in (column, *column.range_ends()))
        self.signatures = signatures or (tuple(column.name for column in columns if column.required),)
        self._by_name = {column.name: column for column in self.columns}

    def column(self, name: str) -> Column:
        return self._by_name[name]

    def column_or_own(self, name: str) -> Column:
        """A study may keep columns of numbers of its own, as covariates."""
        return self._by_name.get(name) or Column(name, "A covariate.")

    def __contains__(self, name: str) -> bool:
        return name in self._by_name

    def __repr__(self) -> str:
        return f"Table({self.name!r})"


def species_column(help: str, *, required: bool = False, also: tuple[str, ...] = ()) -> Column:
    aliases = ("species name", "taxon", "taxon name", "scientific name", "latin name", "common name")
    return Column(
        "species",
        help,
        Kind.NAME,
        required=required,
        aliases=(*aliases, "taxa", "spp", "sp", "vernacular name", *also),
    )


def patch_column(help: str, *, required: bool = True, also: tuple[str, ...] = ()) -> Column:
    nouns = ("patch", "site", "fragment", "plot", "pond", "meadow", "subpopulation")
    endings = ("id", "", "code", "no", "number", "name")
    aliases = tuple(
        f"{noun} {end}".strip() for noun in nouns for end in endings if (noun, end) != ("patch", "")
    )
    return Column("patch", help, Kind.NAME, required=required, aliases=(*aliases, *also))


def landscape_column(help: str, *, also: tuple[str, ...] = ()) -> Column:
    return Column(
        "landscape", help, Kind.NAME, aliases=("landscape name", "landscape id", "patch network", *also)
    )
