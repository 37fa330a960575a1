"""The effects gamma and omega as the paper defines them, for the stored draws."""

import math

from qfaray.models.paper.kernels.chain import Chain
from qfaray.models.paper.kernels.density.hierarchy import effect
from qfaray.models.paper.kernels.records import EFFECT
from qfaray.numerics.compiler import kernel
from qfaray.numerics.lanes import any_lane, fill, where
from qfaray.numerics.special import log
from qfaray.numerics.streams import student3

_SCRAMBLER = 0x1E3779B97F4A7C15  # turns a stream's state into an unrelated one


@kernel
def draw_effects(chain: Chain) -> None:
    """Fill each bundle's `effect`. Where delta is 0 an effect's posterior is its prior.

    Those draws come from copies of the streams, so that keeping a sweep does not change the chain.
    """
    population = chain.message.population
    for block in range(len(chain.streams)):
        for word in range(len(chain.stream.words)):
            chain.stream.words[word] = chain.streams[block].words[word] * _SCRAMBLER
        for index in range(chain.first_bundle[block], chain.first_bundle[block + 1]):
            bundle = chain.bundles[index]
            for trait in range(chain.design.traits):
                scale, value = 1 / math.sqrt(population.sigma[EFFECT + trait]), fill(0.0)
                while any_lane(value <= 0):
                    value = where(value <= 0, 1 + scale * student3(chain.stream), value)
                own = effect(population, bundle.point, trait)
                bundle.effect[trait] = where(bundle.point.delta > 0, own, log(value))
