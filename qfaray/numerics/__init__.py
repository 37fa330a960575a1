"""Compiled numerics, which know nothing of the models."""
