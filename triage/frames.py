"""Tables that become DataFrames only when asked for, since pandas takes a third of a small run to load."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator, Mapping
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


def _after_framing(method: Callable[..., Any]) -> Callable[..., Any]:
    def framed(self: Frames, *arguments: Any) -> Any:
        for name, table in dict.items(self):
            if isinstance(table, Unframed):
                self[name] = table.frame()
        return method(self, *arguments)

    return framed


class Frames(dict[str, Any]):
    """A dict of DataFrames, into which `Unframed` tables may be put. Asking for any value frames them all."""

    __getitem__ = _after_framing(dict.__getitem__)
    __repr__ = _after_framing(dict.__repr__)
    get = _after_framing(dict.get)
    items = _after_framing(dict.items)
    pop = _after_framing(dict.pop)
    popitem = _after_framing(dict.popitem)
    setdefault = _after_framing(dict.setdefault)
    values = _after_framing(dict.values)

    def __iter__(self) -> Iterator[str]:
        """With this defined, Python's own copies and unions go through `__getitem__`."""
        return super().__iter__()


def is_frame(value: object) -> TypeGuard[pd.DataFrame]:
    return "pandas" in sys.modules and isinstance(value, sys.modules["pandas"].DataFrame)


def is_missing(value: Any) -> bool:
    """None, NaN, or one of pandas' own blanks."""
    if "pandas" in sys.modules:
        return bool(sys.modules["pandas"].isna(value))
    return value is None or value != value
