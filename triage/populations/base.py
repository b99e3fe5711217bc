"""What ranking and planning ask of a species, whatever its model."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from triage.study import Effect, Settings, Species

if TYPE_CHECKING:
    from calibration.models.levins import Levins
    from calibration.solvers.coupled import Variant
    from calibration.solvers.debt import Debt
    from calibration.solvers.estimate import Extinction


@dataclass(frozen=True)
class Effort:
    """How a time to extinction is to be got."""

    method: str = "auto"  # auto, levins, exact or simulate
    precision: float = 0.05
    threads: int = field(default=1, compare=False)  # never changes a number


@dataclass(frozen=True)
class Change:
    """Management: factors on every colonisation and extinction rate, and the effects of actions."""

    colonisation: float = 1.0
    extinction: float = 1.0
    effects: tuple[Effect, ...] = ()


NO_CHANGE = Change()
SCENARIO_FACTORS = ("scenario_colonisation", "scenario_extinction")  # parameters that no sheet can set


class Population(ABC):
    """One species under its model. Every answer is a pure function of `species` and `settings`.

    The horizon and the seed are those of `settings`. Each of `species.to_fit` must have been fitted.
    """

    def __init__(self, species: Species, settings: Settings) -> None:
        self.species = species
        self.settings = settings

    @property
    def factors(self) -> tuple[float, float]:
        """A scenario's factors on every colonisation and extinction rate. They act as a `Change` does."""
        colonisation, extinction = (self.species.parameters.get(name, 1.0) for name in SCENARIO_FACTORS)
        return colonisation, extinction

    @abstractmethod
    def extinction(self, effort: Effort, change: Change = NO_CHANGE) -> Extinction:
        """The time to extinction and the risk curve. Changes share one seed, so they compare well."""

    @property
    def levins(self) -> Levins | None:
        """The model's published calibration, in which costs and rule R2 are stated."""
        return None

    @property
    def has_mainland(self) -> bool:
        return False

    @property
    def n_patches(self) -> int | None:
        return None

    @property
    def n_occupied(self) -> float | None:
        """The expected number of patches occupied at the start."""
        return None

    @property
    def start(self) -> str:
        """Where the starting state came from, in words."""
        return ""

    @property
    def warnings(self) -> tuple[str, ...]:
        """Caveats on this species, without its name."""
        return ()

    def scales_with_time(self, effort: Effort) -> bool:
        """Whether tau(a, b) = tau(a / b, 1) / b holds exactly, for factors a on c and b on e."""
        return False

    def is_simulated(self, effort: Effort, effects: tuple[Effect, ...] = ()) -> bool:
        """Whether it is beyond the exact solvers. If so, it has a `variant`."""
        return False

    def variant(self, effects: tuple[Effect, ...] = ()) -> Variant:
        """Its model as the coupled simulator takes it, with the same patches whatever the effects."""
        raise NotImplementedError

    def variant_for(self, effort: Effort, effects: tuple[Effect, ...] = ()) -> Variant:
        """The same, of the model that this method solves."""
        if effort.method != "levins":
            return self.variant(effects)
        from calibration.solvers.coupled import Variant

        return Variant.of_levins(*self._calibrated(Change(effects=effects)))

    def _calibrated(self, change: Change) -> tuple[Levins, float]:
        """The Levins model under management, and the number of patches occupied at the start."""
        raise NotImplementedError

    def log_tau_guide(self, change: Change) -> float | None:
        """A quick figure that rises and falls with ln tau. None if the time is endless."""
        return self.log_tau_effective(change)

    def log_tau_levins(self) -> float | None:
        """Rule R1 on the published calibration."""
        return None

    def log_tau_effective(self, change: Change = NO_CHANGE) -> float | None:
        """The effective-size calibration: quick and smooth in its inputs, but approximate."""
        return None

    def debt(self) -> Debt | None:
        return None
