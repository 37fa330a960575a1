"""One fit: creating its run, and sampling it here, in the background or on a cluster."""
