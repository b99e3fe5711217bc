"""Ranking a study's species by time to extinction and by debt."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from calibration.solvers.estimate import Method
from triage import ordering
from triage.assessed import Assessed
from triage.assessment import Assessment, assess, biology, extinction_of
from triage.errors import TriageError
from triage.limits import check_draws
from triage.loading import with_settings
from triage.phrasing import listed
from triage.populations.base import Effort
from triage.populations.factors import uncertain_factors
from triage.results import VERSION, grouped_warnings, plain
from triage.rows import ranking_rows, wide_range
from triage.runner import Failure, Progress, Runner
from triage.study import Study
from triage.traits import traits_of
from triage.warning_kinds import not_ranked

if TYPE_CHECKING:
    import pandas as pd

    from triage.uncertainty import Uncertainty

METHODS = ("auto", "levins", "exact", "simulate")
ORDERS = ("time", "debt", "risk")

_NO_RANGE = dict.fromkeys(("risk_range_low", "risk_range_high", "range_method"))

REFINED_PRECISION = 0.02
_URGENT_RANKS = 25
_URGENT_HORIZONS = 10  # a time of ten horizons is a risk of about 10%


@dataclass(frozen=True, eq=False)
class Ranking(Assessed):
    """The result of `rank`. Read it through `table`, `warnings`, `failures` and `to_dict()`."""

    by: str = "time"
    draws: int = 0
    failures: Mapping[str, str] = field(default_factory=dict)  # species that could not be assessed, and why
    uncertainty: Uncertainty | None = None
    ranges: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)  # of risk, where there are no draws

    @cached_property
    def rows(self) -> list[dict[str, Any]]:
        """One for each species, in the order asked for."""
        rows = ranking_rows(self.study, self.assessments)
        more = self.uncertainty.fields if self.uncertainty else self.ranges
        rows = [row | _NO_RANGE | dict(more.get(row["species"], {})) for row in rows]
        if not self.uncertainty:
            rows = [row | {"warnings": [*row["warnings"], *wide_range(row)]} for row in rows]
        if self.by == "debt":
            rows.sort(key=lambda row: row["debt_rank"] or math.inf)
        elif self.by == "risk":
            rows.sort(key=lambda row: -row["risk"])
        return rows

    @property
    def table(self) -> pd.DataFrame:
        import pandas as pd

        table = pd.DataFrame(
            [row | {name: " ".join(row[name]) for name in ("cannot_show", "warnings")} for row in self.rows]
        )
        return table.astype(dict.fromkeys(("debt_rank", "n_patches", "n_surveys"), "Int64"))

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        return (
            *(not_ranked(name, why) for name, why in self.failures.items()),
            *self.study.warnings,
            *grouped_warnings((row["species"], row["warnings"]) for row in self.rows),
            *(self.uncertainty.warnings if self.uncertainty else ()),
        )

    @property
    def settings(self) -> dict[str, Any]:
        """All that is needed, beside the study, to get the same numbers again."""
        effort = {"method": self.effort.method, "precision": self.effort.precision, "draws": self.draws}
        return asdict(self.study.settings) | effort | {"version": VERSION}

    def assessment(self, name: str) -> Assessment:
        name = self.study.find(name).name
        if name in self.failures:
            raise TriageError(f"{name} could not be assessed. {self.failures[name]}")
        return next(one for one in self.assessments if one.species == name)

    def to_dict(self) -> dict[str, Any]:
        """What `triage rank --json` prints."""
        failed = [{"species": name, "cause": cause} for name, cause in self.failures.items()]
        settings = self.settings | {"by": self.by}
        return plain(
            {"species": self.rows, "failed": failed, "settings": settings, "warnings": self.warnings}
        )


def rank(
    study: Study | Any,
    *,
    horizon: float | None = None,
    seed: int | None = None,
    method: str = "auto",
    precision: float = 0.05,
    by: str = "time",
    draws: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    cache: bool = True,
    progress: Progress | None = None,
) -> Ranking:
    """Assess every species, fitting missing parameters first, and give a `Ranking`.

    Args:
        study: A `Study`, or anything that `read` takes.
        horizon: The years over which risk is counted, in place of the study's.
        seed: That of every random number, in place of the study's.
        method: "auto" for the cheapest sound way for each species, or "levins", "exact" or "simulate".
        precision: The half-width of a simulated time's 95% interval, over that time.
        by: "time", "debt" or "risk": the order of the rows. No rank changes.
        draws: How many draws of the uncertain inputs give ranges of time, debt and rank.
        jobs: The cores to use. None is all of them.
        scheduler: The address of a Dask cluster to run on.
        cache: Whether to reuse and keep results. Like the two above, it changes no number.
        progress: Called with a label, the number done and the total. Raising in it cancels the work.
    """
    from triage.fitting import fit_missing, unfitted

    _check_options(method, precision, by, draws)
    runner = Runner(jobs, scheduler, cache, progress)
    study = with_settings(study, horizon=horizon, seed=seed)
    if method == "exact":
        _check_exact_sizes(study)
    study = fit_missing(study, runner)
    effort = Effort(method, precision, threads=max(1, runner.cores // len(study.species)))
    failures = unfitted(study)
    ready = [species for species in study.species if species.name not in failures]
    tasks = [(*biology(species, study.settings), effort) for species in ready]
    results = runner.map(assess, tasks, "Assessing species")
    failures |= {
        species.name: result.cause
        for species, result in zip(ready, results, strict=True)
        if isinstance(result, Failure)
    }
    ranked = ordering.by_time([result for result in results if not isinstance(result, Failure)])
    if not ranked:
        raise TriageError("\n".join(grouped_warnings((name, [why]) for name, why in failures.items())))
    if method == "auto" and precision > REFINED_PRECISION:
        ranked = _refine(study, ranked, replace(effort, precision=REFINED_PRECISION), runner)
    ranking = Ranking(study, tuple(ranked), effort, runner, by, draws, failures)
    if draws:
        from triage.uncertainty import spread_of

        ranking = replace(ranking, uncertainty=spread_of(ranking, draws))
    elif any(one.ranges or one.spread or uncertain_factors(one).any() for one in ready):
        from triage.uncertainty.risk_range import risk_ranges

        ranking = replace(ranking, ranges=risk_ranges(ranking))
    return ranking


def _check_options(method: str, precision: float, by: str, draws: int) -> None:
    for name, value, choices in (("method", method, METHODS), ("by", by, ORDERS)):
        if value not in choices:
            raise TriageError(f'{name} cannot be "{value}". Choose from {", ".join(choices)}.')
    if not 0 < precision < 1:
        raise TriageError("precision must be a fraction between 0 and 1, such as 0.05.")
    check_draws(draws)


def _check_exact_sizes(study: Study) -> None:
    """Refuse before any work is done, not after an hour on the other species."""
    from calibration.solvers.exact import MOST_PATCHES

    too_large = [
        species.name
        for species in study.species
        if traits_of(species).is_network
        and (habitat := species.habitat)
        and not habitat.mainland.any()
        and (habitat.area > 0).sum() > MOST_PATCHES
    ]
    if too_large:
        raise TriageError(
            f"{listed(too_large)}: too many patches for the exact method, which takes up to {MOST_PATCHES}. "
            "Use the method auto, which simulates the large ones."
        )


def _refine(study: Study, ranked: list[Assessment], effort: Effort, runner: Runner) -> list[Assessment]:
    """Simulate again, once and more finely, the urgent species whose order is not settled."""
    longest = math.log(_URGENT_HORIZONS * study.settings.horizon)
    chosen = [
        place
        for place, unsettled in enumerate(ordering.unsettled(ranked)[:_URGENT_RANKS])
        if unsettled
        and ranked[place].extinction.method in (Method.SIMULATE, Method.RARE_EVENT)
        and ranked[place].extinction.log_tau <= longest
    ]
    species = {one.name: one for one in study.species}
    tasks = [(*biology(species[ranked[place].species], study.settings), effort) for place in chosen]
    refined = list(ranked)
    for place, finer in zip(chosen, runner.map(extinction_of, tasks, "Settling close ranks"), strict=True):
        first = ranked[place].extinction
        if isinstance(finer, Failure):
            continue
        if finer.log_tau_high - finer.log_tau_low < first.log_tau_high - first.log_tau_low:
            # Missing the finer precision is no news to a user who asked for the coarser.
            notes = finer.notes if first.notes else ()
            refined[place] = replace(ranked[place], extinction=replace(finer, notes=notes))
    return ordering.by_time(refined)
