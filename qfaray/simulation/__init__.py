"""Simulated screens, with the truth that made them."""
