"""A model's variables, as the store describes them."""

from collections.abc import Hashable, Mapping

from qfaray.engine.protocol import Model
from qfaray.store.schema import Schema, Variable


def schema_of(
    model: Model, chains: int, sizes: Mapping[Hashable, int], thinning: Mapping[str, int]
) -> Schema:
    """`thinning` says, by a local variable's first dimension, that only every nth draw is kept."""
    variables = {
        name: Variable(dimensions, [sizes[each] for each in dimensions], "float64", local=False)
        for name, dimensions in model.global_variables.items()
    }
    for name, dimensions in model.local_variables.items():
        variables[name] = Variable(
            dimensions,
            [sizes[each] for each in dimensions],
            "int8" if name == model.indicator else "float32",
            local=True,
            every=thinning.get(dimensions[0], 1),
        )
    return Schema.plan(chains, variables, model.indicator)
