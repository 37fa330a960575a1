"""Which sweeps are kept as draws: none in warm-up, and then one in every few."""

from dataclasses import dataclass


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
