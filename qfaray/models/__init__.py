"""The SHM, IHM and JHM. Importing this package or its priors does not load numba."""
