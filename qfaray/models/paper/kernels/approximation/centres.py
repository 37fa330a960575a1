"""Normal guesses at an ORF's centres and log precisions, with its cultures integrated out.

A guess at the centres depends on the globals, the offsets, delta, the precisions and the t weights,
but not on the centres or the cultures' values. So moves can keep those at their standard places.
"""

from qfaray.models.paper.kernels.approximation.quadratic import (
    Guess,
    Quadratic,
    added,
    around,
    guess,
    integrated,
    moved,
)
from qfaray.models.paper.kernels.chain import Chain, Frame
from qfaray.models.paper.kernels.density.hierarchy import Group, group_of, member_of
from qfaray.models.paper.kernels.records import (
    CONTROL,
    EFFECT,
    QUERY,
    Bundle,
    K,
    Point,
    Population,
    R,
)
from qfaray.numerics.compiler import inline, routine
from qfaray.numerics.lanes import (
    Lanes,
    Mask,
    any_lane,
    at_least,
    at_most,
    fill,
    sqrt,
    where,
)
from qfaray.numerics.special import exp, log

_WEAKEST_PRIOR = 0.5  # the precision that stands for a t prior's long tail
# A log precision with less information than this is mostly on a plateau of its likelihood.
_UNINFORMED = 0.2
_FURTHEST_PEAK = 2.0  # of a log precision's likelihood, from its usual value


@inline
def likelihood_of(frame: Frame, condition: int) -> Quadratic:
    fields = frame.likelihood[condition]
    return Quadratic(fields[0], fields[1], fields[2], fields[3], fields[4])


@inline
def _keep(frame: Frame, condition: int, q: Quadratic) -> None:
    fields = frame.likelihood[condition]
    fields[0], fields[1], fields[2], fields[3], fields[4] = q.KK, q.Kr, q.rr, q.slope_K, q.slope_r


@inline
def _as_normal(
    population: Population, index: int, weight: Lanes, information: Lanes, slope: Lanes
) -> tuple[Lanes, Lanes, Lanes]:
    """A weighted t prior as a Normal on the log scale, expanded where the data put its member.

    The data are a quadratic around the log location. Returns its mean and precision, and the place.
    """
    location, tau = population.location[index], population.sigma[index] * weight
    peak = 0.5 * (location + sqrt(location * location + 4 / tau))
    mode = log(peak)
    pull = slope - information * (mode - population.log_location[index])
    place = mode + at_most(at_least(pull / (information + tau * peak * peak + 1), -20), 20)
    value = exp(place)
    curvature = tau * value * value + _WEAKEST_PRIOR
    return place + (1 - tau * value * (value - location)) / curvature, curvature, place


@routine
def build_frame(
    chain: Chain,
    bundle: Bundle,
    population: Population,
    point: Point,
    new_offsets: bool,
    frame: Frame,
) -> None:
    design, origin, zero = chain.design, population.log_location, fill(0.0)
    for condition in range(2):
        total = Quadratic(zero, zero, zero, zero, zero)
        if condition < design.conditions:
            own = group_of(design, population, point, condition)
            usual_K = fill(origin[K] + condition * population.shift[K])
            usual_r = fill(origin[R] + condition * population.shift[R])
            group = Group(usual_K, usual_r, own.tau_K, own.tau_r, own.nu, own.log_P)
            for row in range(bundle.first[condition], bundle.first[condition + 1]):
                culture = chain.cultures[row]
                offset, active = (
                    culture.next_offset if new_offsets else culture.offset,
                    culture.active,
                )
                member = member_of(design, group, active > 0, offset)
                part = integrated(around(culture, member), member.tau_K, member.tau_r)
                total = added(total, part, active > 0)
        _keep(frame, condition, total)
    tied = 1 - point.delta
    for trait in range(2):
        control, query = frame.likelihood[CONTROL], frame.likelihood[QUERY]
        information = control[2 * trait] + tied * query[2 * trait]
        slope = control[3 + trait] + tied * query[3 + trait]
        frame.mean[CONTROL][trait], frame.tau[CONTROL][trait], place = _as_normal(
            population, trait, bundle.t_weight[trait], information, slope
        )
        frame.mean[QUERY][trait], frame.tau[QUERY][trait] = zero, fill(1.0)
        if not any_lane(point.delta > 0):
            continue
        slope = query[3 + trait] - query[2 * trait] * (place - origin[trait])
        frame.mean[QUERY][trait], frame.tau[QUERY][trait], place = _as_normal(
            population, EFFECT + trait, bundle.t_weight[EFFECT + trait], query[2 * trait], slope
        )
    by_K, by_r = frame.mean[CONTROL][K] - origin[K], frame.mean[CONTROL][R] - origin[R]
    for condition in range(2):
        _keep(frame, condition, moved(likelihood_of(frame, condition), by_K, by_r))
        by_K += point.delta * frame.mean[QUERY][K]
        by_r += point.delta * frame.mean[QUERY][R]


@inline
def joined(frame: Frame, control: Quadratic, query: Quadratic, interacting: Mask) -> Quadratic:
    """Both groups' likelihoods as one of the control's centres, with the effects integrated out."""
    apart = integrated(query, frame.tau[QUERY][K], frame.tau[QUERY][R])
    return added(added(control, apart, interacting), query, ~interacting)


@inline
def control_guess(frame: Frame, interacting: Mask) -> Guess:
    both = joined(frame, likelihood_of(frame, CONTROL), likelihood_of(frame, QUERY), interacting)
    mean, tau = frame.mean[CONTROL], frame.tau[CONTROL]
    return guess(both, mean[K], mean[R], tau[K], tau[R])


@inline
def effect_guess(frame: Frame, point: Point) -> Guess:
    """Given the control's centres at the point."""
    by_K = point.centre[CONTROL][K] - frame.mean[CONTROL][K]
    by_r = point.centre[CONTROL][R] - frame.mean[CONTROL][R]
    mean, tau = frame.mean[QUERY], frame.tau[QUERY]
    return guess(moved(likelihood_of(frame, QUERY), by_K, by_r), mean[K], mean[R], tau[K], tau[R])


@inline
def precision_guess(
    bundle: Bundle, population: Population, family: int, condition: int, trait: int, used: Mask
) -> tuple[Lanes, Lanes]:
    """The mean and sd of a detrended log precision: its family's, times its likelihood if used."""
    information = bundle.information[condition][trait]
    information = where(used & (information > _UNINFORMED), information, 0.0)
    limit = _FURTHEST_PEAK * information
    score = at_most(at_least(bundle.score[condition][trait], -limit), limit)
    mean, variance = (
        population.family_mean[family],
        1 / (population.family_sigma[family] + information),
    )
    pull = score + information * (bundle.usual[condition][trait] - mean)
    return mean + pull * variance, sqrt(variance)
