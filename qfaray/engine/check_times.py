"""At which numbers of draws convergence is checked."""

FIRST_STUCK = 1000  # no run is given up with fewer draws a chain
_FIRST_CHECK = 100
_CHECK_STEP = 20
_CHECK_GROWTH = 8  # each check has an eighth more draws, so all cost a few times the last


def next_check(draws: int) -> int:
    """The first scheduled number of draws above `draws`. Time plays no part, so runs repeat."""
    check = _FIRST_CHECK
    while check <= draws:
        check += _CHECK_STEP * -(-check // (_CHECK_GROWTH * _CHECK_STEP))
    return check


def is_scheduled(draws: int) -> bool:
    return draws == next_check(draws - 1)
