"""Random numbers from a state that can be checkpointed: NumPy's SFC64, once in each lane."""

import math
from collections.abc import Callable, Sequence
from typing import Annotated, Any

import numpy as np
from llvmlite import ir

from qfaray.numerics.compiler import inline, routine
from qfaray.numerics.lanes import (
    FLOATS,
    INTEGERS,
    LANES,
    WIDTH,
    Lanes,
    Mask,
    intrinsic,
    lane,
    repeated,
    sqrt,
    where,
)
from qfaray.numerics.special import log, sine_and_cosine
from qfaray.numerics.structs import Row, Struct


class Stream(Struct):
    words: Annotated[Row[int], 4 * WIDTH]


def new_streams(seed: int, keys: Sequence[tuple[int, ...]]) -> np.ndarray:
    """One independent stream for each key."""
    streams = Stream.zeros(len(keys))
    for index, key in enumerate(keys):
        sequences = np.random.SeedSequence(seed, spawn_key=key).spawn(WIDTH)
        states = [np.random.SFC64(sequence).state["state"]["state"] for sequence in sequences]
        streams["words"][index] = np.transpose(states).ravel().view(np.int64)
    return streams


def _step(typing: Any, stream: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        start = builder.bitcast(values[0], INTEGERS.as_pointer())
        places = [builder.gep(start, [ir.IntType(64)(word)]) for word in range(4)]
        a, b, c, counter = (builder.load(place, align=8) for place in places)
        result = builder.add(builder.add(a, b), counter)
        rotated = builder.or_(builder.shl(c, repeated(24)), builder.lshr(c, repeated(40)))
        words = (
            builder.xor(b, builder.lshr(b, repeated(11))),
            builder.add(c, builder.shl(c, repeated(3))),
            builder.add(rotated, result),
            builder.add(counter, repeated(1)),
        )
        for word, place in zip(words, places, strict=True):
            builder.store(word, place, align=8)
        bits = builder.or_(builder.lshr(result, repeated(12)), repeated(1023 << 52))
        return builder.bitcast(bits, FLOATS)

    return LANES(stream), generate


_between_1_and_2: Callable[[Stream], Lanes] = intrinsic(_step)


@inline
def uniform(stream: Stream) -> Lanes:
    """Uniform strictly between 0 and 1."""
    return _between_1_and_2(stream) - (1 - 2.0**-53)


@inline
def one_uniform(stream: Stream) -> float:
    return lane(uniform(stream), 0)


@inline
def normal_pair(stream: Stream) -> tuple[Lanes, Lanes]:
    """Box and Muller's transform, with the sine and cosine of half the angle."""
    radius = sqrt(-2 * log(uniform(stream)))
    sine, cosine = sine_and_cosine(math.pi * (uniform(stream) - 0.5))
    return radius * (cosine - sine) * (cosine + sine), 2 * radius * sine * cosine


@routine
def student3(stream: Stream) -> Lanes:
    """Student's t with 3 degrees of freedom."""
    z, other = normal_pair(stream)
    return z * sqrt(3 / (other * other - 2 * log(uniform(stream))))


@routine
def normal_between(stream: Stream, low: float, high: float) -> float:
    """A standard Normal restricted to an interval, by rejection (Robert, 1995)."""
    sign = 1.0
    if high < -low:
        sign, low, high = -1.0, -high, -low
    nearest = max(low, 0.0)
    rate = 0.5 * (nearest + math.sqrt(nearest * nearest + 4))
    for _ in range(1000):  # only bounds that are NaN exhaust these
        if (high - low) * rate < 2:
            z = low + (high - low) * one_uniform(stream)
            log_chance = 0.5 * (nearest * nearest - z * z)
        elif low > 0:
            z = low - math.log(one_uniform(stream)) / rate
            log_chance = -0.5 * (z - rate) * (z - rate)
        else:
            z, log_chance = lane(normal_pair(stream)[0], 0), 0.0
        if low <= z <= high and math.log(one_uniform(stream)) < log_chance:
            return sign * z
    return math.nan


@inline
def stride(stream: Stream) -> Lanes:
    """A symmetric random-walk step for a target with standard deviation 1.

    It avoids short steps, which halves the autocorrelation time against a Normal step.
    """
    u = 2 * uniform(stream) - 1
    return where(u < 0, -1.0, 1.0) + 2.2 * u


@inline
def accept(stream: Stream, log_ratio: Lanes) -> Mask:
    """The Metropolis-Hastings decisions. NaN is refused."""
    return log(uniform(stream)) < log_ratio
