"""The chance of extinction by each time.

Risk is always the integral of the flow into extinction, never one minus survival, so that a tiny risk
keeps its digits.

The fastest rate times the years picks the method. Up to `_MOST_JUMPS` it is uniformisation, and up to
`_LONG_JUMPS`, Arnoldi's method on the generator. Beyond that, or if it fails, Arnoldi's method on the shifted
inverse gives a model for each `_SPAN` of time, whose size does not grow with the rates or the horizon.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy.special import pdtrc

from calibration.arrays import Floats, Ints
from calibration.errors import NotConverged
from calibration.solvers.exact.chain import BitChain
from calibration.solvers.exact.krylov import SmallModel, longest_window, polynomial_models, rational_models
from calibration.solvers.exact.vectors import aligned, aligned_zeros

_TOLERANCE = 1e-7
_NEGLIGIBLE = 1e-3  # a risk below this share of its span's last needs only the absolute error of that share
_SPAN = 100.0  # the ratio of times that one rational model serves well
_MOST_JUMPS = 100.0
_LONG_JUMPS = 1e4


def risk_by(
    chain: BitChain, source: Floats, time: Floats, times: Floats, anchor: float
) -> tuple[Floats, Floats]:
    """The risk by each of `times` from `source`, and its likely error.

    The risk by `anchor`, one of the times, keeps its digits however much larger the later risks are.
    `time` is the chain's occupation, and is overwritten.
    """
    rate = chain.fastest_rate()
    time[0] = 1
    weights = np.divide(1, time, out=time)
    spans = np.ceil(np.log(np.maximum(times / anchor, 1 / _SPAN**0.5)) / math.log(_SPAN) - 1e-9)
    ends = np.searchsorted(spans, spans, side="right") - 1
    risk, error = np.zeros(times.size), np.zeros(times.size)
    todo = times > 0
    early = todo & (rate * times[ends] <= _MOST_JUMPS)
    if early.any():
        risk[early] = _uniformised(chain, source, rate, times[early])
        todo &= ~early
    cramped = longest_window(chain) < 20  # too little room for rational models to be relied on
    if todo.any() and (cramped or rate * times[-1] <= _LONG_JUMPS):
        models = polynomial_models(chain, source, weights, 900 if cramped else 300)
        risk[todo], error[todo] = _best(models, times[todo], ends[todo] - np.argmax(todo), patience=100)
        todo &= ~(error <= _allowed(risk, ends))
    for span in np.unique(spans[todo]):
        part = (spans == span) & (times > 0)
        shift = 5 / math.sqrt(times[part][0] * times[part][-1])
        models = rational_models(chain, source, weights, shift)
        risk[part], error[part] = _best(models, times[part], np.full(part.sum(), -1), patience=5)
    if not np.all(error <= 1e-9 + 1e-4 * risk[ends]):
        raise NotConverged("The exact risk curve did not converge. Use the simulate method.")
    return risk, np.where(error > 10 * _TOLERANCE * risk[ends], error, 0.0)


def _uniformised(chain: BitChain, source: Floats, rate: float, times: Floats) -> Floats:
    """Follow the chain jump by jump. Every term is positive, but the cost grows with rate times time."""
    state, change = aligned(source), aligned_zeros(chain.size)
    mean = rate * times[-1]
    lost = np.zeros(int(mean + 7 * math.sqrt(mean)) + 10 + chain.n_patches)
    for jump in range(lost.size):
        lost[jump] = chain.dying(state) / rate
        chain.multiply(state, change)
        change /= rate
        state += change
    return pdtrc(np.arange(lost.size), rate * times[:, None]) @ lost


def _allowed(risk: Floats, ends: Ints) -> Floats:
    return _TOLERANCE * np.maximum(np.abs(risk), _NEGLIGIBLE * np.abs(risk[ends])) + 1e-300


def _best(models: Iterator[SmallModel], times: Floats, ends: Ints, patience: int) -> tuple[Floats, Floats]:
    """The risks of the model that agrees best with the one before it, and how far the two differ."""
    before = np.full(times.size, np.inf)
    best, least, waited = (np.zeros(times.size), before), np.inf, 0
    for model in models:
        risk = model.risk(times)
        if model.complete:
            return risk, np.zeros(times.size)
        with np.errstate(all="ignore"):
            error = np.abs(risk - before)
            excess = np.max(error / _allowed(risk, ends))
        waited += least < 1e5
        if excess < least and risk[ends].min() > 0 and risk[-1] < 1.001:
            best, least, waited = (risk, error), excess, 0
        if least <= 1 or waited > patience:
            break
        before = risk
    return best
