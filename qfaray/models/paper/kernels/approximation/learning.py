"""Warm-up's averages, from which the approximations are made.

A quadratic's curvature and gradient are averaged over the chain's own draws, and so is its anchor.
That is the fixed point of a variational Normal approximation, so it also suits a likelihood that
is far from quadratic.
"""

from qfaray.models.paper.kernels.approximation.centres import build_frame, control_guess
from qfaray.models.paper.kernels.approximation.quadratic import Quadratic, around, displacement
from qfaray.models.paper.kernels.chain import Chain
from qfaray.models.paper.kernels.density.hierarchy import (
    bounded,
    group_of,
    member_of,
    precision,
    scatter,
)
from qfaray.models.paper.kernels.density.likelihood import expand
from qfaray.models.paper.kernels.density.members import summarise
from qfaray.models.paper.kernels.records import NOISE, QUERY, Bundle, Culture, K, P, R
from qfaray.numerics.compiler import kernel, routine
from qfaray.numerics.lanes import Lanes, at_least, at_most, fill, where

_LOWEST_ANCHOR = -30.0  # a dead culture's values can be astronomically low, with no curvature
_STEEPEST = 5.0  # of log nu by log P; a slope learnt far from the best P would overshoot near it


@routine
def learn_culture(chain: Chain, culture: Culture, log_P: float, weight: Lanes) -> None:
    """Mix the expansion at the culture's current value into its average, with this weight."""
    own_log_P = log_P + culture.offset[P]
    now = expand(chain, culture, culture.value[K], culture.value[R], own_log_P)
    culture.KK += weight * (now.KK - culture.KK)
    culture.Kr += weight * (now.Kr - culture.Kr)
    culture.rr += weight * (now.rr - culture.rr)
    culture.KP += weight * (now.KP - culture.KP)
    culture.rP += weight * (now.rP - culture.rP)
    culture.PP += weight * (now.PP - culture.PP)
    slopes, values = (
        (now.slope_K, now.slope_r, now.slope_P),
        (culture.value[K], culture.value[R], own_log_P),
    )
    for axis in range(3):
        culture.gradient[axis] += weight * (slopes[axis] - culture.gradient[axis])
        culture.anchor[axis] += weight * (
            at_least(values[axis], _LOWEST_ANCHOR) - culture.anchor[axis]
        )


@routine
def _learn_precisions(chain: Chain, bundle: Bundle, weight: float) -> None:
    """A log precision's information is n h^2 / 2, where h is the share of a member's variance
    that the data resolve once the culture and the centre are integrated out."""
    design, point, frame, members = chain.design, bundle.point, chain.frames[0], bundle.members
    build_frame(chain, bundle, chain.message.population, point, False, frame)
    control, least = control_guess(frame, point.delta > 0), fill(1.0)
    variances = (control.sd_K * control.sd_K, control.sd_r * control.sd_r)
    for condition in range(design.conditions):
        for trait in range(design.precisions):
            log_tau, size = point.log_tau[condition][trait], members.size[condition][trait]
            tau, centre = precision(log_tau), fill(0.0)
            if trait == NOISE:
                resolved = at_least(1 - bundle.cultures[condition] / size, 0.5)
            else:
                known, centre = (
                    frame.likelihood[condition][2 * trait],
                    point.centre[condition][trait],
                )
                variance = variances[trait]
                if condition == QUERY:
                    variance = where(
                        point.delta > 0, 1 / (known + frame.tau[QUERY][trait]), variance
                    )
                resolved = at_least(1 - known * variance / size, 0.0)
                if design.curves:
                    resolved *= known / (size * tau)
                least = at_most(least, resolved)
            score = 0.5 * (size - tau * scatter(design, members, condition, trait, centre))
            usual, information = bundle.usual[condition], bundle.information[condition]
            usual[trait] += weight * (
                bounded(log_tau) - point.trend[condition][trait] - usual[trait]
            )
            information[trait] += weight * (0.5 * size * resolved * resolved - information[trait])
            bundle.score[condition][trait] += weight * (score - bundle.score[condition][trait])
    bundle.entanglement += weight * (where(bundle.orf < 0, 0.0, 1 - least) - bundle.entanglement)


@routine
def _learn_noise_slopes(chain: Chain, bundle: Bundle, weight: float) -> None:
    """Measured curves each prefer their own P, so that nu falls as the shared one leaves it.

    The slope is nu times that of -squares / 2, with K and r following, over log nu's precision.
    """
    design, population = chain.design, chain.message.population
    for condition in range(design.conditions * design.curves):
        group, slope = group_of(design, population, bundle.point, condition), fill(0.0)
        for row in range(bundle.first[condition], bundle.first[condition + 1]):
            culture = chain.cultures[row]
            member = member_of(design, group, culture.active > 0, culture.offset)
            q, nu = around(culture, member), member.nu
            by_P = Quadratic(q.KK, q.Kr, q.rr, -nu * culture.KP, -nu * culture.rP)
            by_K, by_r = displacement(by_P, member.tau_K, member.tau_r)
            slope += culture.gradient[P] + by_K * culture.gradient[K] + by_r * culture.gradient[R]
        firmness = 0.5 * bundle.members.size[condition][NOISE]
        firmness += population.family_sigma[design.family[condition][NOISE]]
        slope = at_most(at_least(group.nu * slope / firmness, -_STEEPEST), _STEEPEST)
        bundle.noise_slope[condition] += weight * (slope - bundle.noise_slope[condition])


@kernel
def learn(chain: Chain, weight: float) -> None:
    for index in range(len(chain.bundles)):
        bundle = chain.bundles[index]
        for condition in range(chain.design.conditions):
            log_P = chain.message.population.log_P[condition]
            for row in range(bundle.first[condition], bundle.first[condition + 1]):
                learn_culture(chain, chain.cultures[row], log_P, fill(weight))
        summarise(chain, bundle, False)
        _learn_precisions(chain, bundle, weight)
        _learn_noise_slopes(chain, bundle, weight)
