"""A run on disk or in a bucket: draws, checkpoints and status."""
