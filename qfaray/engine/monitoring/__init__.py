"""The convergence checks on committed draws."""
