"""Coordinator, shard actors, monitor actor and the Ray runtime."""
