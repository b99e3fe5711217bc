"""A species' time to extinction and risk, tabulated against factors a on c and b on e."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import CubicSpline, PchipInterpolator

from calibration.arrays import Floats
from calibration.compiled import kernel
from calibration.solvers.estimate import LOW_RISK, Extinction, Method

SMALLEST_RISK = 1e-30
_SMALLEST_SURVIVAL = 1e-9  # solvers give a risk near 1 to about ten places
_HEADER = 3
_NEVER = 1e9  # horizons: where an endless time must be added up, it counts as this long
NOISY = (Method.SIMULATE, Method.RARE_EVENT, Method.LOWER_BOUND)


@dataclass(frozen=True, eq=False)
class Surface:
    """Tables over x and y = -ln b. With `scales`, x is ln(a/b), and otherwise ln a.

    Beyond the last node the figures stay flat, which understates them, and they are labelled lower bounds.
    """

    packed: Floats  # for `read`
    x: Floats
    y: Floats
    scales: bool
    methods: tuple[tuple[str, ...], ...]  # by x, then by y; one column with `scales`
    log_tau: float  # as solved with a = b = 1, and so perhaps infinite
    risk: float
    noise: float  # the widest 95% half-width of ln tau among nodes that were simulated apart
    is_verified: bool  # exact, and tested between its nodes, so that a plan on it needs no check
    runs: int = 0  # that all its nodes share, if it is from the coupled simulator

    @property
    def is_beyond_measure(self) -> bool:
        return self.methods[0][0] == Method.LOWER_BOUND and self.risk < LOW_RISK

    def method(self, log_a: float, log_b: float) -> str:
        """How the least certain of the nodes about this point was solved."""
        x, y = log_a - log_b * self.scales, 0.0 if self.scales else -log_b
        if x > self.x[-1] + 1e-9 or y > self.y[-1] + 1e-9:
            return Method.LOWER_BOUND.value if math.isfinite(self.log_tau) else self.methods[0][0]
        row, column = np.searchsorted(self.x, x - 1e-9), np.searchsorted(self.y, y - 1e-9)
        return self.methods[row][0 if self.scales else column]

    def seen_from(self, x: float, y: float) -> Surface:
        """The surface of the species that lies at this point of it."""
        packed, xs, ys = self.packed.copy(), self.x - x, self.y - y
        packed[_HEADER : _HEADER + xs.size + ys.size] = np.concatenate([xs, ys])
        log_tau, risk = read(packed, 0, 0.0, 0.0, True), -read(packed, 0, 0.0, 0.0, False)
        return replace(self, packed=packed, x=xs, y=ys, log_tau=log_tau, risk=risk)


def is_beyond_measure(result: Extinction, horizon: float) -> bool:
    """Whether its time is too long to solve. The bound of one that mostly dies out early is a short time."""
    return result.method == Method.LOWER_BOUND and result.curve.at(horizon) < LOW_RISK


def counted(log_tau: float, horizon: float) -> float:
    """ln tau as it is added up. A species that is gone counts as having one year."""
    return {-math.inf: 0.0, math.inf: math.log(_NEVER * horizon)}.get(log_tau, log_tau)


def log_error(result: Extinction) -> float:
    """Half the width of the 95% interval of ln tau, or 0 if it has no ends."""
    width = result.log_tau_high - result.log_tau_low
    return width / 2 if math.isfinite(width) else 0.0


def flat_surface(result: Extinction, horizon: float) -> Surface:
    """For a species whose figures c and e do not move."""
    risk, zero = result.curve.at(horizon), np.zeros(1)
    hazard = math.log(-math.log1p(-min(max(risk, 1e-300), 1 - 1e-16)))
    level = np.array([[counted(result.log_tau, horizon)]])
    packed = pack(zero, zero, level, np.array([[hazard]]), scales=False, smooth=False)
    methods, is_exact = ((result.method.value,),), result.method not in NOISY
    return Surface(packed, zero, zero, False, methods, result.log_tau, risk, log_error(result), is_exact)


def gone_surface() -> Surface:
    return flat_surface(Extinction.certain(-math.inf, Method.EXACT, np.ones(1), np.ones(1)), 1.0)


def log_hazard(risk: Floats) -> Floats:
    """ln(-ln survival), in which risks from 1e-30 to nearly 1 lie on a smooth curve."""
    return np.log(-np.log1p(-np.clip(risk, SMALLEST_RISK, 1 - _SMALLEST_SURVIVAL)))


def pack(x: Floats, y: Floats, log_tau: Floats, hazard: Floats, *, scales: bool, smooth: bool) -> Floats:
    """Bicubic Hermite tables. Noisy nodes get shape-preserving slopes in place of a spline's."""
    tables = []
    for values in (log_tau, hazard):
        along_x = slopes(x, values, smooth)
        along_y = slopes(y, values.T, smooth).T
        twist = slopes(y, along_x.T, False).T if smooth else np.zeros_like(values)
        tables.append(np.stack([values, along_x, along_y, twist], axis=-1).ravel())
    return np.concatenate([[x.size, y.size, scales], x, y, *tables])


def slopes(x: Floats, values: Floats, smooth: bool) -> Floats:
    """Slopes down each column that keep monotone values monotone (Hyman's filter, for a spline)."""
    if x.size == 1:
        return np.zeros_like(values)
    if not smooth:
        with np.errstate(over="ignore"):
            return PchipInterpolator(x, values)(x, 1)
    chords = np.diff(values, axis=0) / np.diff(x)[:, None]
    before, after = np.vstack([chords[:1], chords]), np.vstack([chords, chords[-1:]])
    sign = np.sign(before + after)
    return sign * np.clip(sign * CubicSpline(x, values)(x, 1), 0, 3 * np.minimum(abs(before), abs(after)))


@kernel(error_model="numpy")
def _hermite(data: Floats, start: int, size: int, at: float) -> tuple[int, float, float, float, float]:
    """The interval that holds `at`, and the weights of the value and slope at each of its ends."""
    low, high = 0, size - 1
    if at >= data[start + high] or size == 1:
        return high, 1.0, 0.0, 0.0, 0.0
    while high - low > 1:
        middle = (low + high) // 2
        if data[start + middle] <= at:
            low = middle
        else:
            high = middle
    width = data[start + high] - data[start + low]
    t = max(at - data[start + low], 0.0) / width
    rise = t * t * (3 - 2 * t)
    return low, 1 - rise, width * t * (1 - t) ** 2, rise, width * t * t * (t - 1)


@kernel(error_model="numpy")
def read(data: Floats, start: int, log_a: float, log_b: float, on_time: bool) -> float:
    """ln tau, or minus the risk, from the surface packed at `start`."""
    n_x, n_y, scales = int(data[start]), int(data[start + 1]), data[start + 2]
    row, value_0, slope_0, value_1, slope_1 = _hermite(data, start + _HEADER, n_x, log_a - scales * log_b)
    column, left, left_slope, right, right_slope = _hermite(data, start + _HEADER + n_x, n_y, -log_b)
    table = start + _HEADER + n_x + n_y + (0 if on_time else 4 * n_x * n_y)
    step = 4 if column < n_y - 1 else 0
    total = 0.0
    for side in range(2 if row < n_x - 1 else 1):
        value, slope = (value_1, slope_1) if side else (value_0, slope_0)
        at = table + 4 * ((row + side) * n_y + column)
        total += left * (value * data[at] + slope * data[at + 1])
        total += left_slope * (value * data[at + 2] + slope * data[at + 3])
        total += right * (value * data[at + step] + slope * data[at + step + 1])
        total += right_slope * (value * data[at + step + 2] + slope * data[at + step + 3])
    beyond = scales * max(-log_b - data[start + _HEADER + n_x + n_y - 1], 0.0)
    return total + beyond if on_time else math.expm1(-math.exp(total - beyond))
