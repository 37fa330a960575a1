"""How often the rule for stuck runs ends simulated chains that are slow, and ones that are stuck.

python -m benchmarks.accuracy.stuck [SEEDS]

Each seed is one parameter in four chains, tried at every scheduled check up to the cap on draws.
"""

import sys

import numpy as np
from scipy.signal import lfilter

from qfaray.diagnostics.stuck import indicators_apart, settled_apart
from qfaray.engine.monitoring.monitor import FIRST_STUCK, next_check

CHAINS, CAP = 4, 10_000


def drifting(rng, time, draws=CAP, start=1.0):
    """Autoregressive chains of variance 1 and this autocorrelation time."""
    correlation = (time - 1) / (time + 1)
    steps = np.sqrt(1 - correlation**2) * rng.standard_normal((CHAINS, draws))
    steps[:, 0] = start * rng.standard_normal(CHAINS)
    return lfilter([1], [1, -correlation], steps, axis=1)


def switching(rng, time, draws=CAP):
    """Zeros and ones that stay as they are for `time` draws on average."""
    switches = rng.random((CHAINS, draws)) < 1 / time
    return (rng.integers(2, size=(CHAINS, 1)) + switches.cumsum(axis=1)) % 2


KINDS = {
    "drifting": drifting,
    "drifting, started far apart": lambda rng, time, draws=CAP: drifting(rng, time, draws, 5.0),
    "drifting under quick noise": lambda rng, time, draws=CAP: (
        drifting(rng, time, draws) + drifting(rng, 1, draws)
    ),
    "switching between two modes": lambda rng, time, draws=CAP: (
        4 * switching(rng, time, draws) + drifting(rng, 1, draws)
    ),
    "an indicator": switching,
}


def ended_at(draws):
    """The check at which these chains would be given up, if any."""
    check = next_check(FIRST_STUCK - 1)
    while check <= draws.shape[1]:
        part = draws[:, :check]
        if indicators_apart(part[:, :, None])[0] if part.dtype.kind == "i" else settled_apart(part):
            return check
        check = next_check(check)
    return None


def main(seeds):
    generators = [np.random.default_rng(seed) for seed in range(seeds)]
    for kind, draw in KINDS.items():
        for time in (30, 100, 300, 1000):
            ended = sum(bool(ended_at(draw(rng, time))) for rng in generators)
            print(f"{kind}, time {time}: {ended} of {seeds} ended", flush=True)
    for gap in (1, 2, 5):
        ends = [ended_at(drifting(rng, 5) + gap * np.eye(CHAINS, 1)) for rng in generators]
        ends = [end for end in ends if end]
        print(f"one chain {gap} sd apart: {len(ends)} of {seeds} ended, median {np.median(ends)}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 200)
