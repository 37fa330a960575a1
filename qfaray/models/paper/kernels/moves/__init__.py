"""The moves of the sampler, one kind a module. Each leaves the exact posterior invariant."""
