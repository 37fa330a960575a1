"""Moves the globals together with every ORF and culture.

Given their members, the globals hardly move: P lies on a ridge with all growth rates, alpha and
beta with the query's cultures, and a family forms a funnel with log precisions that the data say
little about. So the barrier proposes globals theta', and each log precision x keeps its place in
its guess, x' = m' + s' (x - m) / s, or its quantile where a floor cuts the guess off. That is
the non-centred move where the data are silent, and no move where they decide. Each log nu also
follows log P along a fixed slope, which is a shear. `transport` carries the rest.

In a screen with replicates, a step of the families alone gains little from moving the centres. It
then holds them, and carries only the cultures of the conditions whose families change.

The target is the whole posterior in those standardised coordinates, and the log ratio is the sum of
the ORFs' ratios, with log dx' / dx for each log precision, plus the change in theta's prior. The
verdict comes with the next sweep.
"""

from qfaray.models.paper.kernels.approximation.centres import precision_guess
from qfaray.models.paper.kernels.approximation.places import same_quantile
from qfaray.models.paper.kernels.chain import Chain
from qfaray.models.paper.kernels.density.hierarchy import detrended, precision, scatter, tie_query
from qfaray.models.paper.kernels.density.members import summarise
from qfaray.models.paper.kernels.moves.transport import carry_cultures, log_upper_density, transport
from qfaray.models.paper.kernels.records import CROWD, NOISE, QUERY, Bundle, Population
from qfaray.numerics.compiler import inline, routine
from qfaray.numerics.lanes import Lanes, fill, where
from qfaray.numerics.special import log
from qfaray.numerics.structs import all_floats

_BEFORE_FAMILIES = 12  # the floats of a population: P, the shifts and the t populations
_REACH = 4.5  # standard deviations, within which a floor shapes a guess's quantiles


@inline
def _is_held(chain: Chain, bundle: Bundle) -> bool:
    """A strain with hundreds of cultures is costly to carry, and needs it only when P moves."""
    old, new = chain.message.population, chain.message.proposed
    same_P = new.log_P[0] == old.log_P[0] and new.log_P[1] == old.log_P[1]
    return bundle.first[2] - bundle.first[0] > CROWD and same_P and chain.design.curves > 0


@inline
def _keep_cultures(chain: Chain, first: int, last: int) -> None:
    for row in range(first, last):
        culture = chain.cultures[row]
        culture.next_value, culture.next_squares = culture.value, culture.squares


@inline
def _only_families_change(old: Population, new: Population) -> bool:
    before, after = all_floats(old), all_floats(new)
    changes = 0
    for index in range(_BEFORE_FAMILIES):
        changes += before[index] != after[index]
    return changes == 0


@routine
def _hold(chain: Chain, bundle: Bundle) -> Lanes:
    """Return the log ratio with the cultures held. Only centres that are tied to a shift move."""
    design, old, new = chain.design, chain.message.population, chain.message.proposed
    point, trial = bundle.point, bundle.trial
    _keep_cultures(chain, bundle.first[0], bundle.first[2])
    tie_query(new, trial)
    ratio = log_upper_density(chain, bundle, new, trial)
    shifted = new.shift[0] != old.shift[0] or new.shift[1] != old.shift[1]
    if shifted:
        summarise(chain, bundle, False)
    for trait in range(design.traits * int(shifted)):
        change = scatter(design, bundle.members, QUERY, trait, trial.centre[QUERY][trait])
        change -= scatter(design, bundle.members, QUERY, trait, point.centre[QUERY][trait])
        ratio -= 0.5 * precision(point.log_tau[QUERY][trait]) * change
    return ratio - log_upper_density(chain, bundle, old, point)


@routine
def propose_shared(chain: Chain, bundle: Bundle) -> Lanes:
    """Write the proposal into the trial and the cultures, and return each ORF's log ratio."""
    design, old, new = chain.design, chain.message.population, chain.message.proposed
    bundle.trial = bundle.point
    jacobian, present = fill(1.0), bundle.orf >= 0
    if _is_held(chain, bundle):
        return where(present, _hold(chain, bundle), 0.0)
    informed, ratio = fill(chain.message.informed) > 0, fill(0.0)
    holds_centres = design.holds_centres and _only_families_change(old, new)
    for condition in range(design.conditions):
        # In two halves, so that the way back undoes them in the opposite order.
        half = 0.5 * (new.log_P[condition] - old.log_P[condition]) * bundle.noise_slope[condition]
        bundle.trial.log_tau[condition][NOISE] += half
        changed = False
        for trait in range(design.precisions):
            family = design.family[condition][trait]
            if (
                new.family_mean[family] == old.family_mean[family]
                and new.family_sigma[family] == old.family_sigma[family]
            ):
                continue
            mean, sd = precision_guess(bundle, old, family, condition, trait, informed)
            new_mean, new_sd = precision_guess(bundle, new, family, condition, trait, informed)
            log_tau, floor = detrended(bundle.trial, condition, trait), design.floor[family]
            mirrored, derivative = same_quantile(
                -log_tau, -mean, sd, -new_mean, new_sd, -floor, _REACH
            )
            bundle.trial.log_tau[condition][trait] = bundle.point.trend[condition][trait] - mirrored
            jacobian, changed = jacobian * derivative, True
        bundle.trial.log_tau[condition][NOISE] += half
        if holds_centres and changed:
            ratio += carry_cultures(chain, bundle, new, condition, False)
        elif holds_centres:
            _keep_cultures(chain, bundle.first[condition], bundle.first[condition + 1])
    if holds_centres:
        ratio += log_upper_density(chain, bundle, new, bundle.trial)
        ratio -= log_upper_density(chain, bundle, old, bundle.point)
    else:
        of_orfs, of_cultures = transport(chain, bundle, new, False, fill(0.0))
        ratio = of_orfs + of_cultures
    return where(present, log(jacobian) + ratio, 0.0)
