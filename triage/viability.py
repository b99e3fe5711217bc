"""Lande's R0 and the habitat threshold, for every species that has them."""

import math

from triage.populations.base import Population


def r0(population: Population) -> float | None:
    """The populations that one founds in an empty landscape. None for an expert or a mainland species.

    For a spatial model it is the capacity ratio, which stands where Lande has c h / e.
    """
    if structured := getattr(population, "structured", None):
        return float(structured.r0)
    if population.levins is None:
        return None
    capacity = getattr(population, "capacity", None)
    return population.levins.capacity_ratio if capacity is None else float(capacity.ratio)


def habitat_margin(population: Population) -> float | None:
    """The share of today's habitat that can still be lost; if negative, the share that must be added.

    Habitat here is whole patches, lost or added evenly, so that R0 changes in proportion. Minus infinity
    means that no amount will do. Only what is within the species' reach counts.
    """
    ratio = getattr(population, "viability_ratio", None)
    return margin(r0(population) if ratio is None else ratio)


def margin(ratio: float | None) -> float | None:
    """The margin of a reproduction ratio that is proportional to habitat."""
    if ratio is None:
        return None
    return 1 - 1 / ratio if ratio > 0 else -math.inf
