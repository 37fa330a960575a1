"""Redraws an ORF's precisions and centres, and carries its cultures along.

The target is that of `transport`: nearly the posterior of the log precisions alone. Updates given
the cultures crawl where a group is tighter than its curves can resolve, or has one culture, whose
distance from the centre then pins the precision. Here a random subset of the log precisions is
drawn from logistic distributions around their guesses, cut off at the floor.
"""

from qfaray.models.paper.kernels.approximation.centres import precision_guess
from qfaray.models.paper.kernels.chain import Chain
from qfaray.models.paper.kernels.density.hierarchy import detrended
from qfaray.models.paper.kernels.moves.transport import transport
from qfaray.models.paper.kernels.records import Bundle
from qfaray.numerics.compiler import inline, routine
from qfaray.numerics.lanes import Lanes, absolute, where
from qfaray.numerics.special import exp, log
from qfaray.numerics.streams import uniform

LOGISTIC_SCALE = 0.6  # in standard deviations of the guess
_FEWEST_REDRAWN, _MOST_REDRAWN = 0.2, 0.8  # shares of an ORF's parameters
_FAMILY_ALONE = 0.1  # the chance that the guesses ignore what warm-up learnt


@inline
def _log_logistic(y: Lanes) -> Lanes:
    return -absolute(y) - 2 * log(1 + exp(-absolute(y)))


@routine
def propose_collapsed(chain: Chain, bundle: Bundle) -> Lanes:
    """Write the proposal into the trial and the cultures, and return the log acceptance ratios."""
    design, population, stream = chain.design, chain.message.population, chain.stream
    bundle.trial = bundle.point
    chance = _FEWEST_REDRAWN + (_MOST_REDRAWN - _FEWEST_REDRAWN) * uniform(stream)
    informed, ratio = uniform(stream) > _FAMILY_ALONE, 0 * chance
    for condition in range(design.conditions):
        for trait in range(design.traits):
            family, old = design.family[condition][trait], detrended(bundle.point, condition, trait)
            mean, sd = precision_guess(bundle, population, family, condition, trait, informed)
            scale, u = LOGISTIC_SCALE * sd, uniform(stream) / chance
            above = u / (1 + exp((design.floor[family] - mean) / scale))
            y = log((1 - above) / above)
            bundle.trial.log_tau[condition][trait] += where(u < 1, mean + scale * y - old, 0.0)
            correction = _log_logistic((old - mean) / scale) - log(above * (1 - above))
            ratio += where(u < 1, correction, 0.0)
    of_orfs, of_cultures = transport(chain, bundle, population, False, chance)
    return ratio + of_orfs + of_cultures
