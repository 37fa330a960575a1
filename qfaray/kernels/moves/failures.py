"""Draws whether each culture has failed, given its values and its group: a Gibbs step.

The odds of failure are phi g(x) to (1 - phi) N(x; centre, tau), where g is the wide Normal of
failed cultures. A group always keeps one culture that has not failed, so a strain that is dead in
all its replicates is a finding.
"""

from qfaray.kernels.chain import Chain
from qfaray.kernels.compiler import routine
from qfaray.kernels.density.hierarchy import (
    group_of,
    log_failed_density,
    log_member_constant,
    member_exponent,
    member_of,
)
from qfaray.kernels.numerics.lanes import fill, where
from qfaray.kernels.numerics.special import log
from qfaray.kernels.numerics.streams import uniform
from qfaray.kernels.records import Bundle, K, R


@routine
def update_failures(chain: Chain, bundle: Bundle) -> None:
    """Each culture's log odds of failure stay in its `log_ratio`."""
    design, population = chain.design, chain.message.population
    for condition in range(design.conditions):
        group, count = group_of(design, population, bundle.point, condition), fill(0.0)
        constant = fill(population.log_sound[condition] - population.log_failed[condition])
        for trait in range(design.traits):
            constant += log_member_constant(design, bundle.point, condition, trait)
        first, last = bundle.first[condition], bundle.first[condition + 1]
        for row in range(first, last):
            count += chain.cultures[row].active
        for row in range(first, last):
            culture = chain.cultures[row]
            exponent = -0.5 * group.nu * culture.squares
            if design.curves:
                member = member_of(design, group, culture.points > 0, culture.offset)
                exponent = member_exponent(member, culture.value[K], culture.value[R])
            culture.log_ratio = log_failed_density(chain, culture) - constant - exponent
            u, count = uniform(chain.stream), count - culture.active
            fails = (log(u / (1 - u)) < culture.log_ratio) & (count > 0)
            culture.active = where(fails | (culture.points < 1), 0.0, 1.0)
            count += culture.active
