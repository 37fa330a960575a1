"""Moves the plates' coefficients together with the centres and cultures that they hold.

The target is that of `transport`, as a function of the coefficients b, whose products with a
culture's features are its offsets. Plates that share ORFs form a set, and each set has its own
verdict on a Langevin proposal, which `paper/plates.py` makes. One sweep reports the gradient, and
the next the log ratio and the gradient at the proposal.

The gradient treats the transport as linear, which costs acceptance only. With a the gradient of the
log posterior in a culture's values x, Pi its guess's precision and tau its group's, the derivative
by its expected value is f = tau (x - mean + Pi^-1 a). The centres, of covariance C, answer
with w = C sum f. That leaves f - M w for the offsets, with M the culture's integrated curvature.
"""

from qfaray.models.paper.kernels.approximation.centres import build_frame, joined, likelihood_of
from qfaray.models.paper.kernels.approximation.quadratic import (
    Quadratic,
    around,
    displacement,
    integrated,
    moved,
)
from qfaray.models.paper.kernels.chain import Chain, Frame
from qfaray.models.paper.kernels.density.hierarchy import effect, group_of, member_of
from qfaray.models.paper.kernels.density.likelihood import expand
from qfaray.models.paper.kernels.density.members import adopt_point, adopt_value
from qfaray.models.paper.kernels.moves.transport import transport
from qfaray.models.paper.kernels.records import CONTROL, EFFECT, QUERY, Bundle, K, P, Point, R
from qfaray.numerics.compiler import inline, routine
from qfaray.numerics.lanes import WIDTH, Lanes, Mask, fill, lane, only, total, where
from qfaray.numerics.special import exp


@routine
def set_offsets(chain: Chain, bundle: Bundle, proposed: bool) -> None:
    """From the plates' current coefficients, or into `next_offset` from the proposed ones."""
    for row in range(bundle.first[0], bundle.first[2]):
        culture = chain.cultures[row]
        by_K = by_r = by_P = fill(0.0)
        for position in range(WIDTH):
            plate, features = (
                chain.plates[int(lane(culture.plate, position))],
                chain.features[row].of[position],
            )
            coefficients, here = plate.proposed if proposed else plate.current, only(position)
            by_K = where(here, total(features * coefficients[K]), by_K)
            by_r = where(here, total(features * coefficients[R]), by_r)
            by_P = where(here, lane(coefficients[P], 0), by_P)
        offset = culture.next_offset if proposed else culture.offset
        offset[K], offset[R], offset[P] = by_K, by_r, by_P


@inline
def _with_slopes(q: Quadratic, slope_K: Lanes, slope_r: Lanes) -> Quadratic:
    return Quadratic(q.KK, q.Kr, q.rr, slope_K, slope_r)


@routine
def _prior_slope(chain: Chain, bundle: Bundle, point: Point, index: int) -> Lanes:
    population, trait = chain.message.population, index % EFFECT
    value = exp(
        effect(population, point, trait) if index >= EFFECT else point.centre[CONTROL][trait]
    )
    tau = population.sigma[index] * bundle.t_weight[index]
    slope = 1 - tau * value * (value - population.location[index])
    return (
        slope * (point.delta if index >= EFFECT else fill(1.0)) * int(trait < chain.design.traits)
    )


@routine
def _answer(chain: Chain, bundle: Bundle, point: Point, frame: Frame) -> None:
    """Replace the slopes in the frame, the sums of f, by the centres' answers w."""
    slopes = frame.likelihood
    for trait in range(2):
        by_effect = _prior_slope(chain, bundle, point, EFFECT + trait)
        slopes[CONTROL][3 + trait] += _prior_slope(chain, bundle, point, trait) - by_effect
        slopes[QUERY][3 + trait] += by_effect
    query, tau = likelihood_of(frame, QUERY), frame.tau
    both = joined(frame, likelihood_of(frame, CONTROL), query, point.delta > 0)
    by_K, by_r = displacement(both, tau[CONTROL][K], tau[CONTROL][R])
    gamma, omega = displacement(moved(query, by_K, by_r), tau[QUERY][K], tau[QUERY][R])
    for condition in range(2):
        slopes[condition][3 + K] = where(
            bundle.plate < 0, 0.0, by_K + condition * point.delta * gamma
        )
        slopes[condition][3 + R] = where(
            bundle.plate < 0, 0.0, by_r + condition * point.delta * omega
        )


@routine
def _add_gradient(chain: Chain, bundle: Bundle, first_report: int) -> None:
    """At the trial. A culture's `next_offset` holds its derivatives between the two passes."""
    design, trial, frame = chain.design, bundle.trial, chain.frames[1]
    for answered in range(2):
        for condition in range(design.conditions):
            group = group_of(design, chain.message.population, trial, condition)
            slopes = frame.likelihood[condition]
            if not answered:
                slopes[3 + K] = slopes[3 + R] = fill(0.0)
            for row in range(bundle.first[condition], bundle.first[condition + 1]):
                culture, slope = chain.cultures[row], chain.cultures[row].next_offset
                member = member_of(design, group, culture.active > 0, slope)
                q, tau_K, tau_r = around(culture, member), member.tau_K, member.tau_r
                if answered:
                    by_K, by_r = culture.active * slopes[3 + K], culture.active * slopes[3 + R]
                    M = moved(
                        _with_slopes(integrated(q, tau_K, tau_r), slope[K], slope[R]), by_K, by_r
                    )
                    y_K, y_r = displacement(
                        _with_slopes(q, -tau_K * by_K, -tau_r * by_r), tau_K, tau_r
                    )
                    by_P = slope[P] + member.nu * (culture.KP * y_K + culture.rP * y_r)
                    _report(chain, row, first_report, M.slope_K, M.slope_r, by_P)
                    continue
                log_K, log_r = culture.next_value[K], culture.next_value[R]
                exact = expand(chain, culture, log_K, log_r, member.log_P)
                pull_K = design.curves * tau_K * (log_K - member.centre_K)
                pull_r = design.curves * tau_r * (log_r - member.centre_r)
                a = _with_slopes(
                    q, member.nu * exact.slope_K - pull_K, member.nu * exact.slope_r - pull_r
                )
                y_K, y_r = displacement(a, tau_K, tau_r)
                slope[K] = culture.active * (pull_K + tau_K * y_K)
                slope[R] = culture.active * (pull_r + tau_r * y_r)
                slope[P] = member.nu * (exact.slope_P - culture.KP * y_K - culture.rP * y_r)
                slopes[3 + K], slopes[3 + R] = slopes[3 + K] + slope[K], slopes[3 + R] + slope[R]
        if not answered:
            _answer(chain, bundle, trial, frame)


@inline
def _report(
    chain: Chain, row: int, first_report: int, by_K: Lanes, by_r: Lanes, by_P: Lanes
) -> None:
    culture = chain.cultures[row]
    for position in range(WIDTH):
        if lane(culture.points, position) > 0:
            report = chain.plate_reports[first_report + int(lane(culture.plate, position))]
            features = chain.features[row].of[position]
            report.gradient[K] += features * lane(by_K, position)
            report.gradient[R] += features * lane(by_r, position)
            report.gradient[P] += features * lane(by_P, position)
            report.log_ratio += where(only(position), culture.log_ratio, 0.0)


@routine
def follow_plates(chain: Chain, bundle: Bundle) -> tuple[Lanes, Lanes]:
    """Carry the ORFs to the plates' proposed coefficients. Returns what `transport` does."""
    bundle.trial = bundle.point
    set_offsets(chain, bundle, True)
    return transport(chain, bundle, chain.message.population, True, fill(0.0))


@routine
def propose_plates(chain: Chain, bundle: Bundle, block: int, moving: bool) -> None:
    """Report each plate's gradient and log ratio at the proposed coefficients, or the current."""
    first_report, population = block * len(chain.plates), chain.message.population
    if moving:
        ratio = follow_plates(chain, bundle)[0]
        for position in range(WIDTH):
            if lane(bundle.plate, position) >= 0:
                report = chain.plate_reports[first_report + int(lane(bundle.plate, position))]
                report.log_ratio += where(only(position), ratio, 0.0)
    else:
        bundle.trial = bundle.point
        for row in range(bundle.first[0], bundle.first[2]):
            culture = chain.cultures[row]
            culture.next_value, culture.next_offset = culture.value, culture.offset
            culture.log_ratio = fill(0.0)
        build_frame(chain, bundle, population, bundle.point, False, chain.frames[1])
    _add_gradient(chain, bundle, first_report)


@routine
def _accepted(chain: Chain, plates: Lanes) -> Mask:
    verdicts = fill(0.0)
    for position in range(WIDTH):
        plate = int(lane(plates, position))
        if plate >= 0:
            verdicts = where(only(position), chain.plates[plate].accepted, verdicts)
    return verdicts > 0


@routine
def carry_out_plates(chain: Chain, bundle: Bundle) -> None:
    """Adopt what each set accepted, and the shifts that the barrier then traded with the plates."""
    adopt_point(bundle.point, bundle.trial, _accepted(chain, bundle.plate))
    for row in range(bundle.first[0], bundle.first[2]):
        adopt_value(chain.cultures[row], _accepted(chain, chain.cultures[row].plate))
    for condition in range(2):
        for trait in range(2):
            bundle.point.centre[condition][trait] += chain.message.lift[condition][trait]
    set_offsets(chain, bundle, False)
