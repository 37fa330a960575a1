"""What adapts at which sweep of warm-up. After warm-up nothing does."""

from qfaray.kernels.compiler import inline

# Each search for modes: where it begins, as a share of warm-up, and its rounds of random walk for
# ORFs with no flat culture, with some in the query only, and with some in the control.
_SEARCHES = ((0.1, (0, 0, 16)), (0.25, (0, 20, 16)), (0.4, (0, 0, 24)), (0.6, (40, 60, 100)))
_SEARCH_SPAN = 0.1  # ORFs take turns over this share, so that no sweep takes long
_LEARNING_INTERVAL = 3


@inline
def gain(sweep: int, warmup: int) -> float:
    """How strongly step sizes respond to a verdict."""
    return 3 / (sweep + 36) ** 0.55 if sweep < warmup else 0.0


@inline
def learning_weight(sweep: int, warmup: int) -> float:
    """The weight of this sweep in the cultures' quadratics, which forget the early ones."""
    if sweep % _LEARNING_INTERVAL or sweep >= max(warmup, 1):
        return 0.0
    return 4 / (sweep // _LEARNING_INTERVAL + 4)


@inline
def search_rounds(sweep: int, warmup: int, turn: float, difficulty: int) -> int:
    """The length of the search of the ORF whose turn, from 0 to 1, comes now; else 0."""
    for begin, rounds in _SEARCHES:
        if sweep < warmup and sweep == int(warmup * (begin + turn * _SEARCH_SPAN)):
            return rounds[difficulty]
    return 0
