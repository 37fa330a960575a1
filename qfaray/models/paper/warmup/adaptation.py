"""One chain's warm-up: it carries out the work that `schedule` gives to each sweep.

A screen can have modes that no single ORF can leave, such as one in which all flat cultures have a
small K and one in which they all have a small r. The chain first settles from its own dispersed
start, under one explanation of the screen. That mode is its *home*. Each *trial* then starts again
under another explanation. If a trial ends somewhere new, the posterior mass of both places is
estimated, by integrating every ORF out under each, and one of them is drawn as the home in
proportion to its mass. The last stage tunes the moves there. The heaviest loser, unless it is
negligible, stays as the *rival*, and sampling then makes exact jumps between the two.
"""

from collections.abc import Sequence

import numpy as np

from qfaray.models.paper.chain_globals import ChainGlobals
from qfaray.models.paper.data.pilot import MOST_STARTS, Start
from qfaray.models.paper.data.plate_design import LEVEL
from qfaray.models.paper.kernels.records import NOTHING, PARAMETERS, SHARED, K
from qfaray.models.paper.plates import TRADED
from qfaray.models.paper.structure import position
from qfaray.models.paper.warmup import directions, rivals
from qfaray.models.paper.warmup.pace import MANY_ORFS, Pace
from qfaray.models.paper.warmup.schedule import (
    PARTS,
    SETTLING,
    TUNING,
    Stage,
    Step,
    rates,
    stage_at,
    step_at,
)
from qfaray.models.paper.warmup.tasks import Task
from qfaray.numerics.structs import floats

# A mode whose log mass is this far below the home's is abandoned. The margin is wide, since the
# estimates of mass are rough.
NEGLIGIBLE = 30.0
# The highest log sigma of a family of precisions under which an ORF's modes are searched. For
# jumps, a tighter family would hide modes that matter once it loosens. For weighing, the result
# of a search under the second limit is easily scaled to any tighter family.
_TIGHTEST_FOR_JUMPS, _TIGHTEST_FOR_WEIGHING = 1.3, 3.0
_WEIGHING_VECTORS = 32_000  # of eight candidates each, over all ORFs, that estimate a mode's mass
_OTHER_SHIFT = 0.3  # a trial keeps the home's alpha and beta if its own are nearer than this
# The globals that are confounded with the plates' levels, and the spreads that scale with them.
_TRADED = np.r_[TRADED, position("log_sigma", [0, 1])]
_RESTING = -1e9  # the credit of a direction that is to have no turns

STATE = np.dtype(
    [
        ("clock", "i8"),  # the chain's sweeps so far
        ("length", "i8"),  # of warm-up
        ("since", "i8"),  # the sweep at which the chain last moved to another mode
        ("trying", "i8"),  # whether the current stage is a trial
        ("comparing", "i8"),  # whether that trial's end is being weighed against the home
        ("home_slot", "i8"),  # which of each ORF's two mixtures suits the home
        ("disputed", "i8"),  # a bit for each condition whose families have differed between modes
        ("recent", rivals.MODE),
        ("home", rivals.MODE),
        ("losers", rivals.MODE, (MOST_STARTS,)),  # with their log weights against the home's
        ("sides", rivals.MODE, (2,)),  # the home and the rival, by slot; empty without a rival
    ]
)


class Warmup:
    def __init__(
        self, chain: ChainGlobals, starts: Sequence[Start], pace: Pace, length: int
    ) -> None:
        """The chain has begun under the first of the starts."""
        self._chain, self._starts, self._pace = chain, starts, pace
        self.records = np.zeros(1, STATE)
        self._state = self.records[0]
        self._state["length"] = length
        self.curvature = np.zeros((PARAMETERS, PARAMETERS))  # of the shared move's target

    def stage(self) -> Stage:
        clock, length = int(self._state["clock"]), int(self._state["length"])
        return stage_at(clock, length, self._pace.exploration, len(self._starts) - 1)

    @property
    def exploring(self) -> bool:
        """Whether the chain may be in a mode that it will leave. P and the plates then rest."""
        return bool(self._state["trying"]) or self._away

    @property
    def _away(self) -> bool:
        return bool(self._chain.message["slot"] != self._state["home_slot"])

    def rest_inocula(self) -> None:
        """Give the directions that move P, which come first, no turns while the chain explores."""
        chain = self._chain
        credit = chain.records["directions"]["credit"][0, : np.count_nonzero(chain.precision[:2])]
        credit[:] = _RESTING if self.exploring else np.where(credit < _RESTING / 2, 0, credit)

    def _move_to(self, values: np.ndarray) -> None:
        self.rest_inocula()
        self._chain.move_to(values)

    def plan(self) -> None:
        """Add the next sweep's tasks to the message, which holds its ordinary plan."""
        state, message, stage = self._state, self._chain.message, self.stage()
        step, rounds = step_at(stage), self._pace.rounds
        if stage.sweep == 0:
            self._begin(stage.number)
        age = int(state["clock"] - state["since"])
        message["gain"], message["learning"] = rates(age)
        if state["trying"]:
            self._adapt(step, Task.SEARCH_FLAT, rounds // 2)
            message["jumps"] *= step.searched
            self._weigh(step.weighing)
        elif stage.number == SETTLING:
            self._adapt(step, Task.SEARCH_FLAT, rounds // 2)
        elif step.returning and (self._away or age == stage.sweep < state["clock"]):
            self._go_home(stage.sweep)
        elif stage.number == TUNING:
            self._adapt(step, Task.SEARCH_FLAT | Task.SEARCH_REST, rounds)
            self._search_rival(step.rival_search)

    def _begin(self, stage: int) -> None:
        state, chain = self._state, self._chain
        if stage == 1:
            state["home"] = state["recent"]
        if stage > 0 and chain.plates and not self._away:
            # The plates rest during a trial. Only the current values of the globals that are
            # confounded with their levels fit those plates, so the home keeps these, not averages.
            state["home"]["latest"][_TRADED] = chain.values[_TRADED]
        state["recent"]["count"], state["comparing"] = 0, False
        start = self._starts[stage] if stage > 0 else None
        state["trying"] = start is not None and (state["disputed"] == 3 or not start.optional)
        if start and state["trying"]:
            values, shifts = state["home"]["latest"].copy(), position("shift", [0, 1])
            # With plate effects the chain's alpha and beta trade against the plates' levels and
            # inocula, so only another start, and not the chain, is a fair comparison.
            known = self._starts[0].shift if chain.plates else values[shifts]
            if np.abs(start.shift - known).max() > _OTHER_SHIFT:
                values[shifts] = start.shift
            spreads = slice(int(position("log_sigma")), int(position("logit_p")))
            values[spreads] = chain.rough[spreads]
            self._move_to(values)
            self._ask(Task.RESTART)
            chain.message["sides"], chain.message["slot"] = start.sides, 1 - state["home_slot"]
            state["since"] = state["clock"]

    def _ask(self, task: Task, *, held: bool = False) -> None:
        """Ask the shards for a task in the next sweep. If `held`, the globals do not move in it."""
        message = self._chain.message
        message["task"] |= task
        message["updates"] = 1
        if held:
            message["kind"] = NOTHING

    def _search(self, part: int | None, task: Task, rounds: int, *, to_weigh: bool = False) -> None:
        message = self._chain.message
        if part is not None and part < PARTS:
            message["part"], message["parts"] = part, PARTS
            message["rounds"], message["copies"] = rounds, self._pace.copies
            message["tightest"] = _TIGHTEST_FOR_WEIGHING if to_weigh else _TIGHTEST_FOR_JUMPS
            message["loosening"] = 0.0 if to_weigh else self._pace.loosening
            self._ask(task)

    def _adapt(self, step: Step, search: Task, rounds: int) -> None:
        """Ask for the step's probe, and its search for the modes that jumps will use."""
        if step.probe:
            self._ask(Task.PROBE | Task.PROBE_PLATES if step.probe_plates else Task.PROBE)
        self._search(step.search, search, rounds)
        if step.release:
            self._ask(Task.RELEASE)

    def _weigh(self, part: int | None) -> None:
        """Ask for a part of the comparison between the trial's end and the home, if they differ."""
        state, chain = self._state, self._chain
        if part == 0 and self._is_new():
            state["comparing"] = True
            self._share_shifts()
            self._move_to(state["recent"]["latest"])
            self._ask(Task.FOLLOW)
        if state["comparing"]:
            chain.propose(state["home"]["latest"])
            every = Task.SEARCH_FLAT | Task.SEARCH_REST | Task.SEARCH_RIVAL
            self._search(part, every, self._pace.rounds // 2, to_weigh=True)
            self._ask(Task.MEASURE if part == PARTS else Task(0), held=True)
            chain.message["tries"] = np.clip(_WEIGHING_VECTORS // chain.orfs, 8, 64)

    def _share_shifts(self) -> None:
        """Give the home the trial's alpha and beta, if they are near its own.

        In a large screen they start dozens of standard deviations out, and may not have settled
        when the first stage ends. That must not count against the home's mode.
        """
        home, recent = self._state["home"]["latest"], self._state["recent"]["latest"]
        shifts = position("shift", [0, 1])
        if self._chain.orfs >= MANY_ORFS and np.abs(home - recent)[shifts].max() < _OTHER_SHIFT:
            home[shifts] = recent[shifts]

    def _is_new(self) -> bool:
        """Return whether the trial has ended in a mode that the chain has not seen.

        If it has ended at home after all, the mixtures that it fitted become the home's.
        """
        state = self._state
        conditions = rivals.conditions_apart(state["home"], state["recent"])
        state["disputed"] |= conditions & 3
        if not conditions:
            state["home_slot"] = self._chain.message["slot"]
        known = [state["home"], *state["losers"][state["losers"]["count"] > 0]]
        return all(rivals.conditions_apart(mode, state["recent"]) for mode in known)

    def _go_home(self, sweep: int) -> None:
        state, chain = self._state, self._chain
        if sweep == 0:
            self._move_to(state["home"]["latest"])
            chain.message["slot"], state["since"] = state["home_slot"], state["clock"]
        self._ask(Task.FOLLOW | Task.RELEASE, held=True)
        chain.message["learning"] = 0.5 * (sweep > 0)

    def _search_rival(self, part: int | None) -> None:
        """Choose the rival among the losers, and ask for each ORF's modes under its globals."""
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
        if part is not None and state["sides"][other]["count"]:
            chain.propose(state["sides"][other]["latest"])
            self._search(part, Task.SEARCH_RIVAL, self._pace.rounds)
            self._ask(Task(0), held=True)

    def tune(self, probes: np.ndarray, with_plates: bool) -> None:
        """Aim the moves of the globals and the plates by the summed results of a probe."""
        chain, pace, recent = self._chain, self._pace, self._state["recent"]
        state, steps = (
            chain.records[0],
            floats(chain.records["message"]["probe_steps"])[0, :PARAMETERS],
        )
        ratios, rest = np.split(probes, [len(directions.probes(steps, state["design"]))])
        weight, served = 1.0 if self.stage().number == SETTLING else 0.5, []
        if chain.plates and chain.plates.design.slots.size:
            sets, slots = chain.plates.design.slots.shape
            if with_plates:
                chain.plates.learn(rest[: slots * sets * slots].reshape(slots, sets, slots), weight)
            chain.plates.shape_steps()
            if chain.plates.design.used[:, K, LEVEL].all():
                served = TRADED.tolist()
        if state["design"]["least_scale"]:  # the centres then say little of their log sigmas
            served += position("log_sigma", [0, 1]).tolist()
        if np.isfinite(ratios).all():  # they may not be while the chain is far from the posterior
            measured = directions.curvature(ratios, steps, state["design"])
            self.curvature += weight * (measured - self.curvature)
        updating = sum(updates for _, updates in pace.cycle) / len(pace.cycle)
        directions.aim(chain.records, self.curvature)
        pressed = directions.pressed_families(state) if pace.weak else []
        served += [int(position("family_mean", family)) for family in pressed]
        directions.share_turns(state, recent, served, updating)
        directions.aim_long_steps(state, recent, pace.funnels)
        directions.aim_at_ceilings(state)
        directions.aim_at_floors(state, pressed)

    def observe(self) -> None:
        """Take in the globals, or the estimate of mass, of the sweep that has ended."""
        state, chain, message = self._state, self._chain, self._chain.message
        if message["task"] & Task.MEASURE:
            self._choose(
                chain.log_ratio() + rivals.log_volume_ratio(state["recent"], state["home"])
            )
        elif message["kind"] == SHARED and step_at(self.stage()).settled:
            rivals.observe(state["recent"], chain.values[:PARAMETERS], not message["accepted"])
        if state["clock"] + 1 == state["length"] and state["sides"]["count"].any():
            state["sides"][message["slot"]] = state["recent"]

    def _choose(self, log_odds: float) -> None:
        """Draw the new home from the old one and the trial's end, given the old one's log odds."""
        state = self._state
        losers, free = state["losers"], np.flatnonzero(state["losers"]["count"] == 0)[0]
        if self._chain.generator.logistic() > log_odds:
            losers[free], state["home"] = state["home"], state["recent"]
            losers["log_weight"][free], state["home_slot"] = 0.0, self._chain.message["slot"]
            losers["log_weight"] += log_odds
        else:
            losers[free] = state["recent"]
            losers["log_weight"][free] = -log_odds
