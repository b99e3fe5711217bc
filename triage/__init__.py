"""Read a study of threatened species, and rank them by time to extinction and by debt.

These names are the public interface. They are imported on first use, so that the command line starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from triage.errors import Problem, StudyError, TriageError

if TYPE_CHECKING:
    from triage.fitting import fit
    from triage.forecasting import backtest, forecast
    from triage.inspection import inspect
    from triage.ranking import Ranking, rank
    from triage.scenarios import compare
    from triage.sheets import check, read
    from triage.study import Study

__all__ = [
    "Problem",
    "Ranking",
    "Study",
    "StudyError",
    "TriageError",
    "backtest",
    "check",
    "compare",
    "fit",
    "forecast",
    "inspect",
    "rank",
    "read",
]

_MODULES = {
    "Ranking": "ranking",
    "Study": "study",
    "check": "sheets",
    "compare": "scenarios",
    "fit": "fitting",
    "forecast": "forecasting",
    "backtest": "forecasting",
    "inspect": "inspection",
    "rank": "ranking",
    "read": "sheets",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'triage' has no attribute {name!r}")
    return getattr(import_module(f"triage.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
