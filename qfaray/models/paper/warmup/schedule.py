"""Warm-up's schedule: what happens in which sweep. These are pure functions of the sweep's number.

    |<--- settling --->|<- trial ->|<- trial ->|<--------------- tuning --------------->|
     p   p    s           s       w   s       w  h   p     S      p            p  r
    0                 17%         26%         35%                                    100%

    p  probe the curvature of the posterior, to aim the moves of the globals and,
       before the stage's search, those of the plates
    s  search for the modes of each ORF that has flat cultures
    S  search for the modes of every ORF
    w  weigh the mode that the trial has reached against the chain's home, and keep one of the two
    h  return to the home mode
    r  search for every ORF's modes under the rival mode, if there is one

There is one trial for each further explanation of the screen's flat cultures, from none to five.
Step sizes and the Normal approximations adapt throughout. `docs/sampler.md` has a glossary.
"""

from typing import NamedTuple

SETTLING, TUNING = 0, -1  # the numbers of the first and the last stage; trials count from 1
PARTS = 4  # the sweeps over which a search is spread, so that no sweep takes long
_SETTLING_SHARE, _TRIAL_SHARE = 0.17, 0.09  # of warm-up's sweeps
_SHORTEST_WITH_TRIALS = 300  # sweeps of warm-up
_RELEASES = 2  # the sweeps after a search in which each ORF is moved into one of the modes found
_RETURNS = 4  # the sweeps in which the ORFs follow the globals back home
_LEARNING_INTERVAL = 4  # sweeps


class Stage(NamedTuple):
    number: int
    sweep: int  # counted from the stage's beginning
    length: int


class Step(NamedTuple):
    """The work of one sweep. A search's number is the part of the ORFs that it covers."""

    probe: bool
    probe_plates: bool
    search: int | None
    release: bool
    searched: bool  # whether this stage's search is complete, so that jumps can use its results
    weighing: int | None  # a search's part, or PARTS for the measurement that follows the search
    returning: bool
    rival_search: int | None
    settled: bool  # whether this sweep's globals count towards the chain's picture of its mode


def stage_at(sweep: int, warmup: int, exploration: int, trials: int) -> Stage:
    """Return the stage of this sweep, in a warm-up of `warmup` sweeps.

    A warm-up longer than `exploration` gives all its further sweeps to the last stage.
    """
    begin = 0
    for number in range(1 + trials * (warmup >= _SHORTEST_WITH_TRIALS)):
        end = int(min(warmup, exploration) * (_SETTLING_SHARE + _TRIAL_SHARE * number))
        if sweep < end:
            return Stage(number, sweep - begin, end - begin)
        begin = end
    return Stage(TUNING, sweep - begin, warmup - begin)


def step_at(stage: Stage) -> Step:
    """Return the work of one sweep of a stage."""
    number, sweep, length = stage

    def part(first_sweep: int, parts: int = PARTS) -> int | None:
        return sweep - first_sweep if 0 <= sweep - first_sweep < parts else None

    probes = {SETTLING: (0.0, 0.2), TUNING: (0.1, 0.5, 0.85)}.get(number, ())
    search = int({SETTLING: 0.4, TUNING: 0.25}.get(number, 0.2) * length)
    probe = sweep in [int(share * length) for share in probes]
    return Step(
        probe=probe,
        probe_plates=probe and sweep < search,  # it is costly, and the plates settle early
        search=part(search),
        release=part(search + PARTS, _RELEASES) is not None,
        searched=sweep >= search + PARTS,
        weighing=part(length - PARTS - 1, PARTS + 1) if number > SETTLING else None,
        returning=number != SETTLING and sweep < _RETURNS,
        rival_search=part(int(0.9 * length)) if number == TUNING else None,
        settled=sweep >= (0.15 if number == TUNING else 0.6) * length,
    )


def rates(age: int) -> tuple[float, float]:
    """Return how strongly step sizes respond to a verdict, and the sweep's weight in the averages
    from which the Normal approximations are made. `age` counts sweeps since the chain last moved
    to another mode. Both rates fall with it, and the averages forget the early sweeps."""
    weight = 0 if age % _LEARNING_INTERVAL else 4 / (age // _LEARNING_INTERVAL + 4)
    return 3 / (age + 36) ** 0.55, weight
