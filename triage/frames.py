"""Tables that become DataFrames only when asked for, since pandas takes a third of a small run to load."""

from __future__ import annotations

import sys
from collections import UserDict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeGuard

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Unframed:
    """A table as its columns, by name."""

    columns: Mapping[str, Any]

    def frame(self) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame(self.columns)


class Frames(UserDict[str, Any]):
    """A dict of DataFrames, into which `Unframed` tables may be put."""

    def __getitem__(self, name: str) -> pd.DataFrame:
        if isinstance(table := super().__getitem__(name), Unframed):
            table = self.data[name] = table.frame()
        return table

    def __or__(self, other: Any) -> Any:
        return dict(self) | dict(other)

    def __ror__(self, other: Any) -> Any:
        return dict(other) | dict(self)

    def __repr__(self) -> str:
        return repr(dict(self))


def is_frame(value: object) -> TypeGuard[pd.DataFrame]:
    return "pandas" in sys.modules and isinstance(value, sys.modules["pandas"].DataFrame)


def is_missing(value: Any) -> bool:
    """None, NaN, or one of pandas' own blanks."""
    if "pandas" in sys.modules:
        return bool(sys.modules["pandas"].isna(value))
    return value is None or value != value
