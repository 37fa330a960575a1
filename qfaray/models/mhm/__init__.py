"""The multi-condition hierarchical model (MHM): one measure a culture, all conditions in one fit.

A "cell" is one strain in one condition. A "pinning" is one independent replicate: a culture, or
the adjacent spots that were pinned together. docs/many-conditions.md states the model.

`pinnings`, `plates`, `noise` and `relatives` estimate what a fit holds fixed, and `estimates`
gathers it. `sweep` updates the strains, `barrier` the globals, and `model` serves the engine.
`scale` has the transformation of the measure, which the results share with the sampler.
"""
