"""Normal approximations to the posterior. They shape proposals, and never decide."""
