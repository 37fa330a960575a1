"""Switches delta, given the cultures: a reversible jump.

The target is that of `groups`, with p t3(e^gamma) e^gamma t3(e^omega) e^omega against 1 - p.
Switching on draws each effect near the value that the members suggest, and opens the gap between
the two centres by moving each in inverse proportion to its information. Switching off closes it
in the same way. One group gives way: its precision moves with the distance of its centre from its
members, or a far centre would never be accepted. All of these are shears, so the Jacobian is 1.
"""

from typing import NamedTuple

from qfaray.models.paper.kernels.chain import Chain
from qfaray.models.paper.kernels.density.hierarchy import (
    LOG_T3_CONSTANT,
    effect,
    log_group_density,
    log_point_prior,
    precision,
    scatter,
    tie_query,
)
from qfaray.models.paper.kernels.modes.starts import apparent_centre
from qfaray.models.paper.kernels.moves.groups import information, stiffness
from qfaray.models.paper.kernels.records import CONTROL, EFFECT, QUERY, Bundle
from qfaray.numerics.compiler import inline, routine
from qfaray.numerics.lanes import Lanes, fill, sqrt, where
from qfaray.numerics.special import exp, log
from qfaray.numerics.streams import student3

_MOST_IMAGINARY_MEMBERS = 1e4


class EffectProposal(NamedTuple):
    """The t proposal for an effect, and the share of it by which the control's centre moves."""

    location: Lanes
    scale: Lanes
    share: Lanes


@inline
def _imaginary_members(
    chain: Chain, bundle: Bundle, condition: int, trait: int
) -> tuple[float, Lanes]:
    """The family's prior as a number of members and their sum of squares."""
    family, population = chain.design.family[condition][trait], chain.message.population
    usual = max(population.family_mean[family], chain.design.floor[family] + 0.5)
    count = min(2 * population.family_sigma[family], _MOST_IMAGINARY_MEMBERS)
    return count, count / precision(usual + bundle.point.trend[condition][trait])


@routine
def effect_proposal(chain: Chain, bundle: Bundle, trait: int, yielding: int) -> EffectProposal:
    """Return the proposal for one effect. It depends on nothing that the switch changes.

    `yielding` is the condition whose precision moves with its centre.
    """
    design, population, members = chain.design, chain.message.population, bundle.members
    other = 1 - yielding
    count, squares = _imaginary_members(chain, bundle, yielding, trait)
    squares += members.squares[yielding][trait]
    unit = information(design, members, yielding, trait, fill(1.0))
    apart = unit * (members.size[yielding][trait] - 1 + count) / squares + 1
    firm = information(design, members, other, trait, precision(bundle.point.log_tau[other][trait]))
    centre = apparent_centre(design, members, CONTROL, trait)
    distance = exp(centre) - population.location[trait]
    prior = stiffness(population, trait) / (1 + population.sigma[trait] * distance * distance / 3)
    control, query = (firm + prior, apart) if yielding == QUERY else (apart + prior, firm + 1)
    centre += prior / control * (population.log_location[trait] - centre)
    suggested = apparent_centre(design, members, QUERY, trait) - population.shift[trait] - centre
    known = control * query / (control + query)
    sigma = population.sigma[EFFECT + trait]
    both = known + 3 * sigma / (3 + sigma * suggested * suggested)
    tied = unit * (members.size[yielding][trait] + count) / (squares + unit * suggested * suggested)
    control, query = (control, tied) if yielding == QUERY else (tied + prior, query)
    return EffectProposal(suggested * known / both, 1 / sqrt(both), query / (control + query))


@routine
def propose_switch(chain: Chain, bundle: Bundle, yielding: int) -> Lanes:
    """Write the switched ORFs into the trial, and return the log acceptance ratios."""
    design, population, members = chain.design, chain.message.population, bundle.members
    bundle.trial = bundle.point
    point, trial = bundle.point, bundle.trial
    trial.delta = 1 - point.delta
    sign, ratio = trial.delta - point.delta, fill(0.0)
    for trait in range(design.traits):
        location, scale, share = effect_proposal(chain, bundle, trait, yielding)
        drawn = location + scale * student3(chain.stream)
        size = where(sign > 0, drawn, effect(population, point, trait))
        base = 1 + (size - location) * (size - location) / (3 * scale * scale)
        ratio -= sign * (LOG_T3_CONSTANT - log(scale * base * base))
        trial.centre[CONTROL][trait] -= sign * share * size
        trial.centre[QUERY][trait] += sign * (1 - share) * size
    tie_query(population, trial)
    for trait in range(design.traits):
        squares = _imaginary_members(chain, bundle, yielding, trait)[1]
        before = scatter(design, members, yielding, trait, point.centre[yielding][trait])
        after = scatter(design, members, yielding, trait, trial.centre[yielding][trait])
        trial.log_tau[yielding][trait] += log((before + squares) / (after + squares))
        for condition in range(2):
            centre, log_tau = trial.centre[condition][trait], trial.log_tau[condition][trait]
            ratio += log_group_density(design, members, condition, trait, centre, log_tau)
            centre, log_tau = point.centre[condition][trait], point.log_tau[condition][trait]
            ratio -= log_group_density(design, members, condition, trait, centre, log_tau)
    ratio += log_point_prior(design, population, trial)
    return ratio - log_point_prior(design, population, point)
