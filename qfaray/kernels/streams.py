"""Random numbers from a state that can be checkpointed: NumPy's SFC64, inside compiled code."""

import math
from collections.abc import Sequence

import numpy as np

from qfaray.kernels.compiler import inline, kernel
from qfaray.kernels.records import STREAM, Record

_LAYERS = 256
_TAIL_START = 3.6541528853610088  # Marsaglia and Tsang's constant for 256 layers


def _ziggurat_edges() -> np.ndarray:
    """The widths of layers of equal area under exp(-x^2 / 2), from the base upwards."""
    height = math.exp(-0.5 * _TAIL_START**2)
    area = _TAIL_START * height + math.sqrt(math.pi / 2) * math.erfc(_TAIL_START / math.sqrt(2))
    edges = [area / height, _TAIL_START]
    while len(edges) < _LAYERS:
        edges.append(math.sqrt(-2 * math.log(area / edges[-1] + math.exp(-0.5 * edges[-1] ** 2))))
    return np.array([*edges, 0.0])


_EDGES = _ziggurat_edges()


def new_streams(seed: int, keys: Sequence[tuple[int, ...]]) -> np.ndarray:
    """One independent stream for each key."""
    streams = np.zeros(len(keys), STREAM)
    for index, key in enumerate(keys):
        generator = np.random.SFC64(np.random.SeedSequence(seed, spawn_key=key))
        streams["words"][index] = generator.state["state"]["state"]
    return streams


@inline
def bits(stream: Record) -> np.uint64:
    words = stream.words
    a, b, c, counter = words[0], words[1], words[2], words[3]
    result = a + b + counter
    words[0] = b ^ (b >> np.uint64(11))
    words[1] = c + (c << np.uint64(3))
    words[2] = ((c << np.uint64(24)) | (c >> np.uint64(40))) + result
    words[3] = counter + np.uint64(1)
    return result


@inline
def uniform(stream: Record) -> float:
    """Uniform strictly between 0 and 1."""
    return (np.int64(bits(stream) >> np.uint64(12)) + 0.5) * 2.0**-52


@kernel
def _normal_beyond_core(stream: Record, layer: int, x: float) -> float:
    """Finish a ziggurat draw that fell outside its layer's rectangle. NaN means try again."""
    if layer == 0:
        while True:
            excess = -math.log(uniform(stream)) / _TAIL_START
            if -2 * math.log(uniform(stream)) > excess * excess:
                return math.copysign(_TAIL_START + excess, x)
    low = math.exp(-0.5 * _EDGES[layer] ** 2)
    high = math.exp(-0.5 * _EDGES[layer + 1] ** 2)
    return x if low + uniform(stream) * (high - low) < math.exp(-0.5 * x * x) else math.nan


@inline
def normal(stream: Record) -> float:
    while True:
        word = np.int64(bits(stream))
        layer = int(word & (_LAYERS - 1))
        x = (word >> 11) * 2.0**-52 * _EDGES[layer]
        if abs(x) < _EDGES[layer + 1]:
            return x
        x = _normal_beyond_core(stream, layer, x)
        if not math.isnan(x):
            return x


@kernel
def student(stream: Record, degrees: int) -> float:
    """Student's t with an odd number of degrees of freedom."""
    product = 1.0
    for _ in range(degrees // 2):
        product *= uniform(stream)
    chi_square = normal(stream) ** 2 - 2 * math.log(product)
    return normal(stream) * math.sqrt(degrees / chi_square)


@kernel
def normal_between(stream: Record, low: float, high: float) -> float:
    """A standard Normal restricted to an interval, by rejection (Robert, 1995)."""
    sign = 1.0
    if high < -low:
        sign, low, high = -1.0, -high, -low
    nearest = max(low, 0.0)
    rate = 0.5 * (nearest + math.sqrt(nearest * nearest + 4))
    while True:
        if (high - low) * rate < 2:
            z = low + (high - low) * uniform(stream)
            log_chance = 0.5 * (nearest * nearest - z * z)
        elif low > 0:
            z = low - math.log(uniform(stream)) / rate
            log_chance = -0.5 * (z - rate) ** 2
        else:
            z, log_chance = normal(stream), 0.0
        if low <= z <= high and accept(stream, log_chance):
            return sign * z


@inline
def stride(stream: Record) -> float:
    """A symmetric random-walk step for a target with standard deviation 1.

    It avoids short steps, which halves the autocorrelation time against a Normal step.
    """
    u = 2 * uniform(stream) - 1
    return math.copysign(1.0, u) + 2.2 * u


@inline
def accept(stream: Record, log_ratio: float) -> bool:
    """The Metropolis-Hastings decision. NaN is refused."""
    u = uniform(stream)
    if u < 1 + log_ratio:
        return True
    return u * (1 - log_ratio) < 1 and math.log(u) < log_ratio
