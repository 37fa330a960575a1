"""The workers that hold the shards, and how their reports reach the barrier."""
