"""The JHM in JAGS and in NumPyro, to compare with. Neither is a dependency of qfaray."""
