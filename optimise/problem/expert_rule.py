"""How several actions combine for a species that is known only by a panel's estimates.

At each moment the hazard is that of the highest persistence in force. With `independent`, every action has
its own try. With `best-expected`, only the one that gives the best expected chance counts.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping

from triage.study import Effect, Settings, Species

Tries = Mapping[int, tuple[float, Effect]]  # by action: its chance of success, and its persistence


class ExpertRule:
    def __init__(self, species: Species, settings: Settings) -> None:
        self.today, self.horizon = species.parameters["persistence"], settings.horizon
        self.span = species.persistence_years or settings.horizon
        self.is_single = settings.combine == "best-expected"

    def counted(self, tries: Tries) -> list[int]:
        """Best first, without those that could never add anything."""
        if self.is_single:
            return sorted(tries, key=lambda place: (-self._expected(*tries[place]), place))[:1]
        kept: list[int] = []
        for place in sorted(tries, key=lambda place: _order(place, tries[place][1])):
            if not any(tries[other][0] == 1 and _covers(tries[other][1], tries[place][1]) for other in kept):
                kept.append(place)
        return kept

    def outcomes(self, tries: Tries) -> list[tuple[float, frozenset[int]]]:
        """The chance that each set of actions is the one that succeeds and matters."""
        chances: dict[frozenset[int], float] = {frozenset(): 1.0}
        for place in self.counted(tries):
            (success, effect), grown = tries[place], defaultdict[frozenset[int], float](float)
            for known, chance in chances.items():
                adds = success * (not any(_covers(tries[other][1], effect) for other in known))
                grown[known | {place}] += chance * adds
                grown[known] += chance * (1 - adds)
            chances = {known: chance for known, chance in grown.items() if chance > 0}
        return [(chance, known) for known, chance in chances.items()]

    def _expected(self, success: float, effect: Effect) -> float:
        held = max(min(effect.ends, self.horizon) - effect.begins, 0.0)
        better = max(effect.amount or 0.0, self.today)
        helped = better ** (held / self.span) * self.today ** ((self.horizon - held) / self.span)
        return float(success * helped + (1 - success) * self.today ** (self.horizon / self.span))


def _order(place: int, effect: Effect) -> tuple[float, float, float, int]:
    return -(effect.amount or 0.0), effect.begins, -effect.ends, place


def _covers(one: Effect, other: Effect) -> bool:
    """Whether it is at least as good at every moment, and in every draw."""
    low = one.amount_range[0] if one.amount_range else one.amount or 0.0
    high = other.amount_range[1] if other.amount_range else other.amount or 0.0
    return low >= high and one.begins <= other.begins and one.ends >= other.ends
