"""From a kernel's Python to its machine code, and the cache that lets later runs skip Numba."""
