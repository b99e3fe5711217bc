"""The results of `forecast` and `backtest`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from triage.results import VERSION, grouped_warnings, plain
from triage.study import Study

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class _Result:
    study: Study
    species: tuple[dict[str, Any], ...]
    failures: Mapping[str, str]  # species for which the work failed, and why
    left_out: Mapping[str, str]  # those whose model or data has no place for it, and why

    @property
    def warnings(self) -> tuple[str, ...]:
        return (
            *grouped_warnings(
                (name, [why]) for name, why in (*self.failures.items(), *self.left_out.items())
            ),
            *self.study.warnings,
            *grouped_warnings((one["species"], one["warnings"]) for one in self.species),
        )

    def to_dict(self) -> dict[str, Any]:
        """What the command prints with `--json`."""
        causes = {
            key: [{"species": name, "cause": cause} for name, cause in named.items()]
            for key, named in (("failed", self.failures), ("left_out", self.left_out))
        }
        settings = asdict(self.study.settings) | {"version": VERSION}
        return plain({"species": self.species, **causes, "settings": settings, "warnings": self.warnings})

    def _table(self, part: str) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame(
            {
                "species": one["species"],
                **{key: cell for key, cell in row.items() if not isinstance(cell, list)},
            }
            for one in self.species
            for row in one[part]
        )


class Forecast(_Result):
    """The result of `forecast`."""

    @property
    def table(self) -> pd.DataFrame:
        """A row for each species and year."""
        return self._table("years")


class Backtest(_Result):
    """The result of `backtest`."""

    @property
    def table(self) -> pd.DataFrame:
        """A row for each species and cut-off year."""
        return self._table("tests")
