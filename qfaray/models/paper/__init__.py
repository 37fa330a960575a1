"""The SHM, IHM and JHM of Heydari et al. Importing their priors does not load numba."""
