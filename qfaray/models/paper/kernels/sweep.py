"""One sweep of one chain of a shard: the order in which the moves visit each bundle."""

from qfaray.models.paper.kernels.chain import Chain
from qfaray.models.paper.kernels.density.hierarchy import tie_query
from qfaray.models.paper.kernels.density.members import (
    adopt,
    adopt_point,
    judge,
    refresh,
    summarise,
)
from qfaray.models.paper.kernels.moves.collapsed import propose_collapsed
from qfaray.models.paper.kernels.moves.cultures import update_cultures
from qfaray.models.paper.kernels.moves.failures import flip_flat_cultures, update_failures
from qfaray.models.paper.kernels.moves.groups import draw_t_weights, update_groups
from qfaray.models.paper.kernels.moves.indicator import propose_switch
from qfaray.models.paper.kernels.moves.jumps import propose_jumps, propose_rival
from qfaray.models.paper.kernels.moves.plates import (
    carry_out_plates,
    follow_plates,
    propose_plates,
    set_offsets,
)
from qfaray.models.paper.kernels.moves.populations import add_sums
from qfaray.models.paper.kernels.moves.shared import propose_shared
from qfaray.models.paper.kernels.records import (
    COLLAPSED,
    CONTROL,
    EDGES,
    GRADIENT,
    JUMP,
    PLATES,
    QUERY,
    RIVAL,
    SHARED,
    SWITCH,
    Bundle,
)
from qfaray.numerics.compiler import inline, kernel
from qfaray.numerics.lanes import WIDTH, any_lane, total
from qfaray.numerics.streams import one_uniform, uniform
from qfaray.numerics.structs import lines_before, prefetch

_CONTROL_YIELDS = 0.25  # the share of delta's switches in which the control's precision gives way
_JUMP_ROUNDS = 16  # the most jumps of one ORF in a sweep
_BUNDLE_LINES = lines_before(Bundle, "first")


@inline
def _carry_out_verdict(chain: Chain, bundle: Bundle) -> None:
    message = chain.message
    if message.decided == PLATES:
        carry_out_plates(chain, bundle)
    elif message.accepted and message.decided in (SHARED, RIVAL, EDGES):
        adopt(chain, bundle, bundle.orf >= 0)
        if message.decided == EDGES:
            set_offsets(chain, bundle, False)
    tie_query(message.population, bundle.point)


@inline
def _update(chain: Chain, bundle: Bundle) -> None:
    design, message, stream = chain.design, chain.message, chain.stream
    present = bundle.orf >= 0
    for done in range(_JUMP_ROUNDS):
        visited = uniform(stream) + done < message.jumps * bundle.visits[message.slot]
        if not any_lane(visited):
            break
        ratio = propose_jumps(chain, bundle, visited, False)
        adopt(chain, bundle, judge(chain, JUMP, visited, ratio))
    if design.curves:
        update_cultures(chain, bundle)
    elif design.failures:
        refresh(chain, bundle)
    if design.failures:
        update_failures(chain, bundle)
        flip_flat_cultures(chain, bundle)
    summarise(chain, bundle, False)
    update_groups(chain, bundle)
    if design.conditions == 2:
        ratio = propose_switch(
            chain, bundle, CONTROL if one_uniform(stream) < _CONTROL_YIELDS else QUERY
        )
        adopt_point(bundle.point, bundle.trial, judge(chain, SWITCH, present, ratio))
    if not design.curves:
        refresh(chain, bundle)
    draw_t_weights(chain, bundle)
    squared = bundle.entanglement * bundle.entanglement
    need = total(squared * squared) / WIDTH  # near 0 unless the cultures pin their precisions
    for _ in range(int(message.repeats * need + one_uniform(stream))):
        adopt(chain, bundle, judge(chain, COLLAPSED, present, propose_collapsed(chain, bundle)))


@kernel
def sweep_blocks(chain: Chain) -> None:
    """Carry out the verdicts, update every ORF, and add the message's move to zeroed reports."""
    message = chain.message
    for block in range(len(chain.streams)):
        chain.stream, report = chain.streams[block], chain.reports[block]
        chain.tally = chain.tallies[block]
        for index in range(chain.first_bundle[block], chain.first_bundle[block + 1]):
            bundle = chain.bundles[index]
            prefetch(chain.bundles, index + 1, _BUNDLE_LINES)
            _carry_out_verdict(chain, bundle)
            if message.updates:
                _update(chain, bundle)
            if message.kind == SHARED:
                report.log_ratio += total(propose_shared(chain, bundle))
                add_sums(chain, bundle, message.population, bundle.point, report.sums[0])
                add_sums(chain, bundle, message.proposed, bundle.trial, report.sums[1])
            elif message.kind == RIVAL:
                report.log_ratio += propose_rival(chain, bundle, False)
            elif message.kind == EDGES:
                of_orfs, of_cultures = follow_plates(chain, bundle)
                report.log_ratio += total(of_orfs + of_cultures)
            elif message.kind in (GRADIENT, PLATES):
                propose_plates(chain, bundle, block, message.kind == PLATES)
        chain.streams[block], chain.tallies[block] = chain.stream, chain.tally
