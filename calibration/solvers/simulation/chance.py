"""Random numbers for kernels: SplitMix64 and the quicker wyrand. The whole state of each is one counter.

Each run seeds its own counter, so no number depends on how runs are shared among threads.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from calibration.arrays import Ints
from calibration.compiled import helper, kernel

STRIDE = np.uint64(0x9E3779B97F4A7C15)
WYRAND_STRIDE, _SALT = np.uint64(0xA0761D6478BD642F), np.uint64(0xE7037ED1A0B428DB)
NO_YEAR = -1.0

# For kernels that allocate nothing. Counting references to their many arrays would cost more than the work.
lean_kernel = kernel(_nrt=False, error_model="numpy")
inner_kernel = helper(_nrt=False, error_model="numpy")
# LLVM inlines these, which compiles sooner than when Numba does.
inlined = helper(_nrt=False, error_model="numpy", forceinline=True)

Result = TypeVar("Result")


@dataclass(frozen=True)
class Streams:
    """A family of independent random streams, and the threads that may run them."""

    key: tuple[int, ...]
    threads: int = 1

    def branch(self, label: int) -> Streams:
        """Another family, independent of this one and of its other branches."""
        return replace(self, key=(*self.key, label))

    def seeds(self, first: int, count: int) -> Ints:
        return self._sequence().generate_state(first + count, np.uint64)[first:]

    def generator(self) -> np.random.Generator:
        return np.random.default_rng(self._sequence())

    def _sequence(self) -> np.random.SeedSequence:
        return np.random.SeedSequence(self.key[0] % 2**64, spawn_key=self.key[1:])

    def map(self, work: Callable[[Any], Result], batches: Sequence[Any]) -> list[Result]:
        if self.threads <= 1 or len(batches) == 1:
            return [work(batch) for batch in batches]
        pool = ThreadPoolExecutor(self.threads)
        try:
            return list(pool.map(work, batches))
        finally:
            pool.shutdown(cancel_futures=True)  # Ctrl-C must not wait for every batch


@inlined
def scramble(counter: Any) -> float:
    """A counter's uniform number, from 0 up to but not including 1."""
    bits = (counter ^ (counter >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53  # type: ignore[return-value]


@intrinsic
def wyrand(_: Any, counter: Any) -> Any:
    """A counter's 64 random bits: the two halves of a 128-bit product, joined by exclusive or."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        part, wide = ir.IntType(64), ir.IntType(128)
        salted = builder.xor(args[0], part(int(_SALT)))
        product = builder.mul(builder.zext(args[0], wide), builder.zext(salted, wide))
        return builder.xor(builder.trunc(product, part), builder.trunc(builder.lshr(product, wide(64)), part))

    return types.uint64(types.uint64), build


@inner_kernel
def uniform(stream: Ints) -> float:
    stream[0] += STRIDE
    return scramble(stream[0])


@inner_kernel
def normal(stream: Ints) -> float:
    return math.sqrt(-2 * math.log(1 - uniform(stream))) * math.cos(2 * math.pi * uniform(stream))


@inner_kernel
def poisson(stream: Ints, mean: float) -> int:
    """By Hoermann's transformed rejection, as in NumPy, whose generators such kernels cannot hold."""
    if mean < 10:
        count, product, least = 0, uniform(stream), math.exp(-mean)
        while product > least:
            count, product = count + 1, product * uniform(stream)
        return count
    b = 0.931 + 2.53 * math.sqrt(mean)
    a = -0.059 + 0.02483 * b
    while True:
        u, v = uniform(stream) - 0.5, uniform(stream)
        edge = 0.5 - abs(u)
        k = (2 * a / edge + b) * u + mean + 0.43
        if k < 0 or (edge < 0.013 and v > edge):
            continue
        count = math.floor(k)
        if edge >= 0.07 and v <= 0.9277 - 3.6224 / (b - 2):
            return count
        hat = (1.1239 + 1.1328 / (b - 3.4)) / (a / (edge * edge) + b)
        if math.log(v * hat) <= count * math.log(mean) - mean - math.lgamma(count + 1.0):
            return count


@inner_kernel
def gamma(stream: Ints, shape: float) -> float:
    """By Marsaglia and Tsang's method, for a shape of 1 or more."""
    d = shape - 1 / 3
    while True:
        score = normal(stream)
        root = 1 + score / math.sqrt(9 * d)
        v = root * root * root
        if v > 0 and math.log(1 - uniform(stream)) < score * score / 2 + d * (1 - v + math.log(v)):
            return d * v


@inner_kernel
def year_factors(
    years: tuple[float, float, float, float], severity: float, stream: Ints, gain: float, loss: float
) -> tuple[float, float]:
    """One year's factors on colonisation and extinction, given the fresh normal score of the second.

    `gain` and `loss` are the last year's, or NO_YEAR before the first.
    """
    sd_c, sd_e, correlation, keep = years
    score = correlation * severity + math.sqrt(1 - correlation**2) * normal(stream)
    if keep == 0 or gain == NO_YEAR:
        return math.exp(sd_c * (score - sd_c / 2)), math.exp(sd_e * (severity - sd_e / 2))
    fresh = math.sqrt(1 - keep**2)
    return (
        gain**keep * math.exp(sd_c * (fresh * score - (1 - keep) * sd_c / 2)),
        loss**keep * math.exp(sd_e * (fresh * severity - (1 - keep) * sd_e / 2)),
    )
