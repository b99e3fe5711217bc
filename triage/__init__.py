"""Read a study of threatened species, and rank them by time to extinction and by debt.

These names are the public interface. They are imported on first use, so that the command line starts at once.
"""

from typing import TYPE_CHECKING

from triage.errors import Problem, StudyError, TriageError
from triage.lazy import on_first_use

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

__getattr__ = on_first_use(
    __name__,
    {
        "fitting": ["fit"],
        "forecasting": ["backtest", "forecast"],
        "inspection": ["inspect"],
        "ranking": ["Ranking", "rank"],
        "scenarios": ["compare"],
        "sheets": ["check", "read"],
        "study": ["Study"],
    },
)


def __dir__() -> list[str]:
    return __all__
