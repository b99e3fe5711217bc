"""Small models of a chain, by Arnoldi's method, that give its flow into extinction at every time.

Only each basis vector's flow into extinction is needed afterwards, so old vectors are dropped and memory
does not grow with the model. States are weighted by the inverse of the time spent in them: the chain is
nearly symmetric on that scale, and rare states keep their digits.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from calibration.arrays import Floats
from calibration.errors import NotConverged
from calibration.solvers.exact.anderson import SWEEPS_PER_STEP, Anderson
from calibration.solvers.exact.chain import BitChain
from calibration.solvers.exact.vectors import aligned_zeros, dots, subtract_rows

_CACHED_NUMBERS = 1 << 18  # small chains can afford to keep every vector
_BASIS_NUMBERS = 1 << 27
_SOLVE_TOLERANCE = 1e-10
_MOST_SOLVE_STEPS = 2000


@dataclass(frozen=True, eq=False)
class SmallModel:
    """The flow into extinction at time t is `flows @ expm(generator t)[:, 0]`."""

    generator: Floats
    flows: Floats
    complete: bool  # nothing of the chain is left out

    def risk(self, times: Floats) -> Floats:
        """The integral of the flow: scaling and squaring, for all the times at once."""
        size = self.flows.size
        largest = np.abs(self.flows).max() or 1.0
        matrix = np.zeros((size + 1, size + 1))
        matrix[:size, :size], matrix[size, :size] = self.generator, self.flows / largest
        step = 0.125 / np.abs(self.generator).sum(axis=0).max()
        whole, part = np.divmod(times, step)
        # Powers are held less the identity, so that a slow decay is not rounded away.
        change, term = np.zeros_like(matrix), np.eye(size + 1)
        series = [term[:, 0]]
        for order in range(1, 10):
            term = term @ matrix * (step / order)
            change += term
            series.append(term[:, 0])
        states = np.transpose(series) @ np.vander(part / step, len(series), increasing=True).T
        with np.errstate(all="ignore"):  # an unstable model overflows, and then agrees with no other
            while whole.any():
                whole, odd = np.divmod(whole, 2)
                states += change @ (states * odd)
                change = 2 * change + change @ change
            return states[size] * largest


def polynomial_models(chain: BitChain, source: Floats, weights: Floats, most: int) -> Iterator[SmallModel]:
    """Ever larger models from products with Q. Each is cheap, but stiff chains need many."""
    window = max(4, _CACHED_NUMBERS // chain.size)
    for matrix, flows, complete in _arnoldi(
        chain, source, weights, chain.multiply, range(40, most, 10), window
    ):
        yield SmallModel(matrix, flows, complete)


def longest_window(chain: BitChain) -> int:
    """How many basis vectors there is room for."""
    return max(2, _BASIS_NUMBERS // chain.size - 6)


def rational_models(chain: BitChain, source: Floats, weights: Floats, shift: float) -> Iterator[SmallModel]:
    """Ever larger models from solves with shift - Q, whose number does not depend on the fastest rate."""
    image, scale, anderson = aligned_zeros(chain.size), np.sqrt(weights), Anderson(chain.size, share=0.5)

    def solve(vector: Floats, out: Floats) -> None:
        out[:] = 0
        anderson.forget()
        largest = 0.0
        for _ in range(_MOST_SOLVE_STEPS):
            np.divide(out, scale, out=image)
            for _ in range(SWEEPS_PER_STEP):
                chain.relax(image, vector, shift, shift=shift)
            change = anderson.advance(out, np.multiply(image, scale, out=image))
            largest = max(largest, change)
            if change <= _SOLVE_TOLERANCE * largest:
                out /= scale
                return
        raise NotConverged("The exact risk curve did not converge. Use the simulate method.")

    sizes = range(8, 81, 3)
    for matrix, flows, complete in _arnoldi(chain, source, weights, solve, sizes, longest_window(chain)):
        identity = np.eye(len(matrix))
        yield SmallModel(shift * (identity - np.linalg.solve(matrix, identity)), flows, complete)


def _arnoldi(
    chain: BitChain,
    source: Floats,
    weights: Floats,
    apply: Callable[[Floats, Floats], None],
    sizes: range,
    window: int,
) -> Iterator[tuple[Floats, Floats, bool]]:
    """For each size: the operator's matrix on the basis, the basis' flows, and whether it is complete."""
    most = sizes[-1]
    basis = aligned_zeros(min(most, window) + 1, chain.size)
    matrix, flows = np.zeros((most + 1, most)), np.zeros(most)
    basis[0] = source
    length = _normalise(basis[0], weights)
    for index in range(most):
        size = index + 1
        slot, following = index % len(basis), size % len(basis)
        new = basis[following]
        flows[index] = length * chain.dying(basis[slot])
        apply(basis[slot], new)
        newer, older = basis[:following], basis[following + 1 : size]
        for _ in range(2 if window > 4 else 1):  # a long basis drifts unless it is done twice
            for rows, first in ((newer, size - following), (older, size - following - len(older))):
                if not len(rows):
                    continue
                overlaps = dots(rows, new, weights)
                subtract_rows(new, rows, overlaps)
                matrix[first : first + len(rows), index] += overlaps
        matrix[size, index] = remainder = _normalise(new, weights)
        complete = remainder <= 1e-14 * np.abs(matrix[:size, index]).max() or size == chain.size - 1 <= window
        if complete or size in sizes:
            yield matrix[:size, :size], flows[:size], complete
        if complete:
            return


def _normalise(vector: Floats, weights: Floats) -> float:
    length = float(np.sqrt(dots(vector[None], vector, weights)[0]))
    vector *= 1 / length if length else 0.0
    return length
