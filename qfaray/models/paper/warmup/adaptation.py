"""One chain's warm-up: what adapts at which sweep. After it nothing does.

A screen can have modes that no ORF can leave alone, such as all its flat cultures having a small K
or all a small r. So warm-up has stages. The first settles from the chain's own dispersed start,
under one explanation of the screen. Each *trial* then starts again under another. If it ends
somewhere new, the weights of the two places are measured, by integrating every ORF out under each,
and the chain's *home* becomes one of them, drawn by weight. The last stage tunes the moves there.
A loser that is not negligible stays as the *rival*, and sampling jumps between the two exactly.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from qfaray.models.paper.data.pilot import MOST_STARTS, Start
from qfaray.models.paper.kernels.records import NOTHING, PARAMETERS, SHARED
from qfaray.models.paper.plates import TRADED
from qfaray.models.paper.structure import position
from qfaray.models.paper.warmup import rivals
from qfaray.models.paper.warmup.pace import MANY_ORFS, Pace
from qfaray.models.paper.warmup.tasks import Task

if TYPE_CHECKING:
    from qfaray.models.paper.chain_globals import ChainGlobals

LAST = -1  # the number of the last stage
_SETTLING, _TRIAL = 0.17, 0.09  # shares of warm-up, or of the part that may explore
_SHORTEST_WITH_TRIALS = 300  # sweeps
# A mode this far below the home in log weight is abandoned. Measurements are rough.
NEGLIGIBLE = 30.0
PARTS = 4  # sweeps over which a search is spread, so that none takes long
# Jumps' modes are searched under families no tighter than this log sigma, which would hide modes
# that matter once they loosen.
_TEMPERED = 1.3
_NEARLY_EXACT = 3.0  # the same for weighing; beyond it a mixture is easily scaled to the family
_COMPARISON = PARTS + 1  # sweeps that end a trial
_RETURN = 4  # sweeps in which the ORFs follow the globals back home
_LEARNING_INTERVAL = 4
_MEASURING_VECTORS = 80_000  # of candidates, over all ORFs
_OTHER_SHIFT = 0.3  # a start nearer than this to the home's shifts keeps those
_TRADED = np.r_[TRADED, position("log_sigma", [0, 1])]  # a t's scale follows its location

STATE = np.dtype(
    [
        ("clock", "i8"),
        ("length", "i8"),
        ("since", "i8"),  # the sweep at which learning last began again
        ("trying", "i8"),  # whether the stage in hand is a trial
        ("comparing", "i8"),
        ("home_slot", "i8"),  # of its mixtures. A chain whose slot is another is away from home
        ("disputed", "i8"),  # a bit for each condition whose families have differed between modes
        ("recent", rivals.MODE),
        ("home", rivals.MODE),
        ("losers", rivals.MODE, (MOST_STARTS,)),  # with their log weights against the home's
        ("sides", rivals.MODE, (2,)),  # of the crossing, by slot; empty if there is no rival
    ]
)


class Warmup:
    def __init__(
        self, chain: "ChainGlobals", starts: Sequence[Start], pace: Pace, length: int
    ) -> None:
        """The chain has begun under the first of the starts."""
        self._chain, self._starts, self._pace = chain, starts, pace
        self.records = np.zeros(1, STATE)
        self._state = self.records[0]
        self._state["length"] = length

    def stage(self) -> tuple[int, int, int]:
        """The number of the stage in hand, the sweeps since it began, and its length."""
        clock, length = int(self._state["clock"]), int(self._state["length"])
        trials = len(self._starts) - 1 if length >= _SHORTEST_WITH_TRIALS else 0
        begin = 0
        for stage in range(trials + 1):
            if clock < (
                end := int(min(length, self._pace.exploration) * (_SETTLING + _TRIAL * stage))
            ):
                return stage, clock - begin, end - begin
            begin = end
        return LAST, clock - begin, length - begin

    @property
    def exploring(self) -> bool:
        """Whether the chain may be in a mode that it will leave. P and the plates then rest."""
        return bool(self._state["trying"]) or self._away

    @property
    def _away(self) -> bool:
        return bool(self._chain.message["slot"] != self._state["home_slot"])

    def plan(self) -> None:
        """Write the next sweep's tasks into the message, over its ordinary plan."""
        state, message = self._state, self._chain.message
        stage, now, length = self.stage()
        if now == 0:
            self._begin(stage)
        age = int(state["clock"] - state["since"])
        message["gain"] = 3 / (age + 36) ** 0.55
        # Early draws are forgotten.
        message["learning"] = 0 if age % _LEARNING_INTERVAL else 4 / (age // _LEARNING_INTERVAL + 4)
        if state["trying"]:
            self._plan_trial(now, length)
        elif stage == 0:
            self._probe_at(now, length, (0.0, 0.2))
            self._search_for_jumps(
                now - int(0.4 * length), Task.SEARCH_FLAT, self._pace.rounds // 2
            )
        elif now < _RETURN and (self._away or state["since"] == state["clock"] - now > 0):
            self._go_home(now)
        elif stage == LAST:
            self._probe_at(now, length, (0.1, 0.5, 0.85))
            both = Task.SEARCH_FLAT | Task.SEARCH_REST
            self._search_for_jumps(now - int(0.25 * length), both, self._pace.rounds)
            self._plan_rival(now - int(0.9 * length))

    def _begin(self, stage: int) -> None:
        state, chain = self._state, self._chain
        if stage == 1:
            state["home"] = state["recent"]
        if stage > 0 and chain.plates and not self._away:
            # These trade with the plates' levels, which rest from here. An average would not fit.
            state["home"]["latest"][_TRADED] = chain.values[_TRADED]
        state["recent"]["count"], state["comparing"] = 0, False
        start = self._starts[stage] if stage > 0 else None
        state["trying"] = start is not None and (state["disputed"] == 3 or not start.optional)
        if start and state["trying"]:
            values, shifts = state["home"]["latest"].copy(), position("shift", [0, 1])
            # The starts assume one P. With two, the shifts settle far from the first start's.
            known = self._starts[0].shift if chain.plates else values[shifts]
            if np.abs(start.shift - known).max() > _OTHER_SHIFT:
                values[shifts] = start.shift
            spreads = slice(int(position("log_sigma")), int(position("logit_p")))
            values[spreads] = chain.rough[spreads]
            chain.move_to(values)
            self._ask(Task.RESTART)
            chain.message["sides"], chain.message["slot"] = start.sides, 1 - state["home_slot"]
            state["since"] = state["clock"]

    def _ask(self, task: Task, *, held: bool = False) -> None:
        """While they are `held`, the globals stay where they are."""
        message = self._chain.message
        message["task"] |= task
        message["updates"] = 1
        if held:
            message["kind"] = NOTHING

    def _probe_at(self, now: int, length: int, shares: Sequence[float]) -> None:
        if now in [int(share * length) for share in shares]:
            self._ask(Task.PROBE)

    def _search(self, part: int, task: Task, rounds: int, *, to_weigh: bool = False) -> None:
        message = self._chain.message
        if 0 <= part < PARTS:
            message["part"], message["parts"] = part, PARTS
            message["rounds"], message["copies"] = rounds, self._pace.copies
            message["tightest"] = _NEARLY_EXACT if to_weigh else _TEMPERED
            message["loosening"] = 0.0 if to_weigh else self._pace.loosening
            self._ask(task)

    def _search_for_jumps(self, part: int, task: Task, rounds: int) -> None:
        self._search(part, task, rounds)
        if PARTS <= part < PARTS + 2:
            self._ask(Task.RELEASE)

    def _plan_trial(self, now: int, length: int) -> None:
        state, chain, message = self._state, self._chain, self._chain.message
        searched, part = now - int(0.2 * length), now - (length - _COMPARISON)
        self._search_for_jumps(searched, Task.SEARCH_FLAT, self._pace.rounds // 2)
        message["jumps"] *= searched >= PARTS
        if part == 0 and self._is_new():
            state["comparing"] = True
            self._share_shifts()
            chain.move_to(state["recent"]["latest"])
            self._ask(Task.FOLLOW)
        if state["comparing"]:
            chain.propose(state["home"]["latest"])
            every = Task.SEARCH_FLAT | Task.SEARCH_REST | Task.SEARCH_RIVAL
            self._search(part, every, self._pace.rounds // 2, to_weigh=True)
            self._ask(Task.MEASURE if part == PARTS else Task(0), held=True)
            message["tries"] = np.clip(_MEASURING_VECTORS // chain.orfs, 8, 128)

    def _share_shifts(self) -> None:
        """In a large screen alpha and beta start dozens of standard deviations out, and may still
        be on their way when the first stage ends. That must not count against its mode."""
        home, recent = self._state["home"]["latest"], self._state["recent"]["latest"]
        shifts = position("shift", [0, 1])
        if self._chain.orfs >= MANY_ORFS and np.abs(home - recent)[shifts].max() < _OTHER_SHIFT:
            home[shifts] = recent[shifts]

    def _is_new(self) -> bool:
        """If the trial has ended at home after all, the chain stays with its new mixtures."""
        state = self._state
        conditions = rivals.conditions_apart(state["home"], state["recent"])
        state["disputed"] |= conditions & 3
        if not conditions:
            state["home_slot"] = self._chain.message["slot"]
        known = [state["home"], *state["losers"][state["losers"]["count"] > 0]]
        return all(rivals.conditions_apart(mode, state["recent"]) for mode in known)

    def _go_home(self, now: int) -> None:
        state, chain = self._state, self._chain
        if now == 0:
            chain.move_to(state["home"]["latest"])
            chain.message["slot"], state["since"] = state["home_slot"], state["clock"]
        self._ask(Task.FOLLOW | Task.RELEASE, held=True)
        chain.message["learning"] = 0.5 * (now > 0)

    def _plan_rival(self, part: int) -> None:
        state, chain = self._state, self._chain
        other = 1 - state["home_slot"]
        if part == 0:
            losers = state["losers"][
                (state["losers"]["count"] > 0) & (state["losers"]["log_weight"] > -NEGLIGIBLE)
            ]
            if others := [
                mode for mode in losers if rivals.conditions_apart(mode, state["recent"])
            ]:
                state["sides"][other] = max(others, key=lambda mode: mode["log_weight"])
        if 0 <= part < PARTS and state["sides"][other]["count"]:
            chain.propose(state["sides"][other]["latest"])
            self._search(part, Task.SEARCH_RIVAL, self._pace.rounds)
            self._ask(Task(0), held=True)

    def observe(self) -> None:
        """Take in the sweep that has ended."""
        state, chain, message = self._state, self._chain, self._chain.message
        stage, now, length = self.stage()
        if message["task"] & Task.MEASURE:
            self._choose(
                chain.log_ratio() + rivals.log_volume_ratio(state["recent"], state["home"])
            )
        elif message["kind"] == SHARED and now >= (0.15 if stage == LAST else 0.6) * length:
            rivals.observe(state["recent"], chain.values[:PARAMETERS], not message["accepted"])
        if state["clock"] + 1 == state["length"] and state["sides"]["count"].any():
            state["sides"][message["slot"]] = state["recent"]

    def _choose(self, log_odds: float) -> None:
        """Between the home and where the trial ended, given the log odds of the home."""
        state = self._state
        losers, free = state["losers"], np.flatnonzero(state["losers"]["count"] == 0)[0]
        if self._chain.generator.logistic() > log_odds:
            losers[free], state["home"] = state["home"], state["recent"]
            losers["log_weight"][free], state["home_slot"] = 0.0, self._chain.message["slot"]
            losers["log_weight"] += log_odds
        else:
            losers[free] = state["recent"]
            losers["log_weight"][free] = -log_odds
