"""Updates an ORF's centres and precisions, given its cultures.

The target is the ORF's prior times each group's tau^(n/2) exp(-tau scatter / 2) / Phi^n, where Phi
is the share of its Normal below the ceiling. That depends on the members' count, mean and sum of
squares alone, so these symmetric random walks need no pass over the observations. Step sizes never
depend on the value being moved. Each function returns the sum of the log ratios that it accepted.
"""

from qfaray.models.paper.kernels.chain import Chain
from qfaray.models.paper.kernels.density.hierarchy import (
    effect,
    log_centre_prior,
    log_family_prior,
    log_group_density,
    precision,
)
from qfaray.models.paper.kernels.density.members import judge
from qfaray.models.paper.kernels.records import (
    CENTRE,
    CONTROL,
    EFFECT,
    NOISE,
    PRECISION,
    QUERY,
    Bundle,
    Design,
    Members,
    Population,
)
from qfaray.numerics.compiler import inline, routine
from qfaray.numerics.lanes import Lanes, any_lane, fill, sqrt, where
from qfaray.numerics.special import exp, log
from qfaray.numerics.streams import stride, uniform

_PRECISION_STEPS = 2
_BOTH_CENTRES = 0.3  # the chance that an interacting ORF's centres move together


@inline
def information(design: Design, members: Members, condition: int, trait: int, tau: Lanes) -> Lanes:
    """How precisely a group's members, at precision tau, determine its centre."""
    weight, mean = members.weight[condition][trait], members.mean[condition][trait]
    return tau * (
        weight if design.curves else weight * mean * mean + members.squares[condition][trait]
    )


@inline
def stiffness(population: Population, index: int) -> float:
    """The information that a t population gives about the log of a typical member."""
    location = population.location[index]
    return 1 + 2 / 3 * population.sigma[index] * location * location


@routine
def _update_precision(chain: Chain, bundle: Bundle, condition: int, trait: int) -> Lanes:
    design, population, members = chain.design, chain.message.population, bundle.members
    family, gained = design.family[condition][trait], fill(0.0)
    centre = gained if trait == NOISE else bundle.point.centre[condition][trait]
    scale = 1 / sqrt(population.family_sigma[family] + 0.5 * members.size[condition][trait])
    old, trend = bundle.point.log_tau[condition][trait], bundle.point.trend[condition][trait]
    floor = design.floor[family] + trend
    height = log_group_density(design, members, condition, trait, centre, old)
    height += log_family_prior(design, population, family, old - trend)
    for _ in range(_PRECISION_STEPS):
        new = old + scale * stride(chain.stream)
        new = where(new < floor, 2 * floor - new, new)
        proposed = log_group_density(design, members, condition, trait, centre, new)
        proposed += log_family_prior(design, population, family, new - trend)
        accepted = judge(chain, PRECISION, bundle.orf >= 0, proposed - height)
        gained += where(accepted, proposed - height, 0.0)
        old, height = where(accepted, new, old), where(accepted, proposed, height)
    bundle.point.log_tau[condition][trait] = old
    return gained


@routine
def log_trait_density(chain: Chain, bundle: Bundle, trait: int) -> Lanes:
    """Return the terms of the log posterior that depend on this trait's centres."""
    design, point = chain.design, bundle.point
    total = log_centre_prior(chain.message.population, point, trait)
    for condition in range(design.conditions):
        centre, log_tau = point.centre[condition][trait], point.log_tau[condition][trait]
        total += log_group_density(design, bundle.members, condition, trait, centre, log_tau)
    return total


@routine
def _update_centres(chain: Chain, bundle: Bundle, trait: int) -> Lanes:
    """The control's centre moves, mostly alone if the ORF interacts. Then so does the query's."""
    design, population, point = chain.design, chain.message.population, bundle.point
    tau = precision(point.log_tau[CONTROL][trait]), precision(point.log_tau[QUERY][trait])
    control = information(design, bundle.members, CONTROL, trait, tau[CONTROL])
    control += stiffness(population, trait)
    query = information(design, bundle.members, QUERY, trait, tau[QUERY])
    tie, interacting = stiffness(population, EFFECT + trait), point.delta > 0
    alone = interacting & (uniform(chain.stream) > _BOTH_CENTRES)
    by_control = stride(chain.stream) / sqrt(control + where(alone, tie, query))
    by_query = where(alone, 0.0, by_control)
    first = height = log_trait_density(chain, bundle, trait)
    tried = bundle.orf >= 0
    for _ in range(2 if any_lane(interacting) else 1):
        old_control, old_query = point.centre[CONTROL][trait], point.centre[QUERY][trait]
        new_control, new_query = old_control + by_control, old_query + by_query
        point.centre[CONTROL][trait], point.centre[QUERY][trait] = new_control, new_query
        proposed = log_trait_density(chain, bundle, trait)
        accepted = judge(chain, CENTRE, tried, proposed - height)
        point.centre[CONTROL][trait] = where(accepted, new_control, old_control)
        point.centre[QUERY][trait] = where(accepted, new_query, old_query)
        height, by_control = where(accepted, proposed, height), fill(0.0)
        tried = tried & interacting
        by_query = where(interacting, stride(chain.stream) / sqrt(query + tie), 0.0)
    return height - first


@routine
def update_groups(chain: Chain, bundle: Bundle) -> Lanes:
    gained = fill(0.0)
    for trait in range(chain.design.precisions):
        for condition in range(chain.design.conditions):
            gained += _update_precision(chain, bundle, condition, trait)
        if trait < chain.design.traits:
            gained += _update_centres(chain, bundle, trait)
    return gained


@routine
def draw_t_weights(chain: Chain, bundle: Bundle) -> None:
    """A t3 is a Normal whose precision is times a weight ~ Gamma(3/2, 3/2).

    Given its member at a distance d, the weight is Gamma(2, (3 + sigma d^2) / 2).
    """
    population, point = chain.message.population, bundle.point
    for index in range(len(bundle.t_weight)):
        trait, weight = index % EFFECT, fill(1.0)
        used = point.delta > 0 if index >= EFFECT else weight > 0
        if trait < chain.design.traits and any_lane(used):
            x = (
                effect(population, point, trait)
                if index >= EFFECT
                else point.centre[CONTROL][trait]
            )
            distance = exp(x) - population.location[index]
            gamma = -log(uniform(chain.stream) * uniform(chain.stream))
            weight = where(used, 2 * gamma / (3 + population.sigma[index] * distance * distance), 1)
        bundle.t_weight[index] = weight
