"""The Markov chain of a network's occupancy states, held as small tables and never as a matrix."""

import numpy as np

from calibration.arrays import Floats
from calibration.models.network import Network
from calibration.solvers.exact import kernels
from calibration.solvers.exact.lanes import INNER_PATCHES
from calibration.solvers.exact.vectors import aligned


def _bits(n_patches: int) -> Floats:
    """Which patches are occupied in each state."""
    states = np.arange(1 << n_patches, dtype="<u4").view(np.uint8).reshape(-1, 4)
    return np.unpackbits(states, axis=1, count=n_patches, bitorder="little").astype(np.float64)


def _product(chances: Floats) -> Floats:
    """The chance of each state when patches are occupied independently."""
    result = np.ones(1)
    for chance in chances:
        result = np.concatenate([result * (1 - chance), result * chance])
    return result


def marginals(vector: Floats) -> Floats:
    """The sum of `vector` over the states in which each patch is occupied."""
    n_patches = vector.size.bit_length() - 1
    low = n_patches // 2
    table = vector.reshape(-1, 1 << low)
    return np.concatenate([table.sum(axis=0) @ _bits(low), table.sum(axis=1) @ _bits(n_patches - low)])


class BitChain:
    """Vectors over states are flat, and bit i of the index says whether patch i is occupied.

    The colonisation pressure on a patch is the sum of two table entries, for the low and the high bits.
    """

    def __init__(self, network: Network) -> None:
        # A network that does not fill one row is padded with patches that nothing reaches.
        self._padding = (0, max(0, INNER_PATCHES - network.n_patches))
        self.links = np.pad(network.links.toarray(), self._padding)
        self.extinction = np.pad(network.extinction, self._padding, mode="maximum")
        self.n_patches = self.extinction.size
        self.size = 1 << self.n_patches
        self.padded = slice(1 << network.n_patches, None)  # the states that cannot occur
        self.singles = 1 << np.arange(self.n_patches)

        inner, outer = slice(INNER_PATCHES), slice(INNER_PATCHES, None)
        columns, rows = _bits(INNER_PATCHES), _bits(self.n_patches - INNER_PATCHES)
        self.shape = (len(rows), len(columns))
        column_counts, self.row_counts = (bits.sum(axis=1).astype(np.int64) for bits in (columns, rows))
        self.counts = np.arange(self.row_counts[-1] + 1)[:, None] + column_counts  # by the row's count
        self.column_loss, self.row_loss = (
            aligned(columns @ self.extinction[inner]),
            rows @ self.extinction[outer],
        )
        self.column_pressure = aligned((columns @ self.links[inner]).T)
        self.row_pressure = rows @ self.links[outer]
        occupied, pressure = columns.T, self.column_pressure[inner]
        self._inner = {
            adjoint: (
                aligned(np.where(colonises, pressure, self.extinction[inner, None])),
                aligned(colonises),
            )
            for adjoint, colonises in ((False, occupied), (True, 1 - occupied))
        }

        empty = np.subtract(1, rows, out=rows)
        self.gain = aligned(empty @ self.column_pressure[outer])  # each state's total colonisation rate
        self.gain += self.row_pressure[:, inner] @ (1 - occupied)
        self.gain += np.einsum("ri,ri->r", empty, self.row_pressure[:, outer])[:, None]
        self.gain += (pressure * (1 - occupied)).sum(axis=0)

    def distribution(self, start: Floats) -> Floats:
        """The chance of each state at the start, given that some patch is occupied."""
        start = np.pad(start, self._padding)
        chances = np.outer(_product(start[INNER_PATCHES:]), _product(start[:INNER_PATCHES])).ravel()
        chances[0] = 0
        chances /= chances.sum()
        return aligned(chances)

    def dying(self, vector: Floats) -> float:
        """The flow into extinction."""
        return float(vector[self.singles] @ self.extinction)

    def fastest_rate(self) -> float:
        """The largest rate at which any state is left."""
        return float(((self.gain + self.column_loss).max(axis=1) + self.row_loss).max())

    def multiply(self, vector: Floats, out: Floats) -> None:
        """Write the rate of change of the distribution `vector` to `out`."""
        self._sweep(kernels.MULTIPLY, vector, out, 0.0, 0.0, False)

    def relax(
        self, vector: Floats, source: Floats, scale: float, *, shift: float = 0.0, adjoint: bool = False
    ) -> None:
        """One symmetric Gauss-Seidel step on (shift - Q) `vector` = scale `source`, in place."""
        for mode in (kernels.UPWARD, kernels.DOWNWARD):
            self._sweep(mode, vector, source, scale, shift, adjoint)

    def _sweep(
        self, mode: int, vector: Floats, other: Floats, scale: float, shift: float, adjoint: bool
    ) -> None:
        kernels.sweep(
            mode,
            vector,
            other,
            scale,
            shift,
            adjoint,
            self.extinction,
            self.column_pressure,
            self.row_pressure,
            self.column_loss,
            self.row_loss,
            self.gain,
            *self._inner[adjoint],
        )
