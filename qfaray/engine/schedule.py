"""Which sweeps are kept, and at which numbers of draws convergence is checked."""

from dataclasses import dataclass

_FIRST_CHECK = 100
_CHECK_STEP = 20
_CHECK_GROWTH = 8  # each check has an eighth more draws, so all cost a few times the last


@dataclass(frozen=True)
class Schedule:
    warmup: int
    thin: int

    def draws_after(self, sweeps: int) -> int:
        return max(0, sweeps - self.warmup) // self.thin

    def sweeps_for(self, draws: int) -> int:
        return self.warmup + draws * self.thin

    def keeps(self, sweep: int) -> bool:
        return sweep >= self.warmup and (sweep + 1 - self.warmup) % self.thin == 0


def next_check(draws: int) -> int:
    """The first scheduled number of draws above `draws`. Time plays no part, so runs repeat."""
    check = _FIRST_CHECK
    while check <= draws:
        check += _CHECK_STEP * -(-check // (_CHECK_GROWTH * _CHECK_STEP))
    return check
