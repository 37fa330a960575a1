"""The data's way into the kernels' arrays, and what is estimated from it before sampling."""
