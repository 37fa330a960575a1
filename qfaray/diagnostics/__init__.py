"""Convergence statistics on arrays."""
