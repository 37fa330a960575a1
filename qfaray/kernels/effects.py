"""The effects gamma and omega as the paper defines them, for the stored draws."""

import math

import numpy as np

from qfaray.kernels.compiler import kernel
from qfaray.kernels.hierarchy import effect
from qfaray.kernels.records import EFFECT, Blocks
from qfaray.kernels.streams import student


@kernel
def draw_effects(blocks: Blocks, message: np.ndarray, spare: np.ndarray, out: np.ndarray) -> None:
    """Fill out[chain, orf, trait]. Where delta is 0 an effect's posterior is its prior.

    Those draws come from the `spare` streams, so that keeping a sweep does not change the chain.
    """
    for chain in range(len(message)):
        population = message[chain, 0]
        for block in range(len(blocks.first_orf) - 1):
            for index in range(blocks.first_orf[block], blocks.first_orf[block + 1]):
                orf = blocks.orfs[chain, index]
                for trait in range(blocks.design[0].traits):
                    if orf.delta:
                        out[chain, index, trait] = effect(population, orf, trait)
                        continue
                    scale, value = population.sigma[EFFECT + trait] ** -0.5, 0.0
                    while value <= 0:
                        value = 1 + scale * student(spare[chain, block], 3)
                    out[chain, index, trait] = math.log(value)
