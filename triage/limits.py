"""Upper limits on what may be asked for. Beyond them, more work tells nothing more."""

from numbers import Real

from triage.errors import TriageError

LONGEST_HORIZON = 100_000  # years. Simulated runs go all the way to it, and no habitat stays as it is so long
MOST_DRAWS = 10_000  # they fix a chance to within 0.01, and every draw of every species is held in memory
MOST_STEPS = 1_000  # of a frontier. Each is a whole plan, and entry budgets are found between them anyway
MOST_PATCHES = 500_000  # of one species, as in a patches table. Each solve passes over every patch


def check_draws(draws: int) -> None:
    _check_count("draws", draws, 0, MOST_DRAWS, "A few hundred are enough for a 90% range.")


def check_steps(steps: int) -> None:
    _check_count(
        "steps", steps, 1, MOST_STEPS, "The budget at which each item gets in is found between steps."
    )


def checked_patches(n_patches: int) -> int:
    """Checked when a species is solved, not when it is read, so that any stored study still opens."""
    if n_patches > MOST_PATCHES:
        raise TriageError(
            f"n_patches is {n_patches:,}, and at most {MOST_PATCHES:,} can be solved. "
            "Count habitat patches in the species table, not individuals or map cells, or split it by region."
        )
    return n_patches


def _check_count(name: str, count: object, least: int, most: int, advice: str) -> None:
    if not (isinstance(count, Real) and least <= float(count) <= most and float(count).is_integer()):
        raise TriageError(f"{name} must be a whole number from {least} to {most:,}. {advice}")
