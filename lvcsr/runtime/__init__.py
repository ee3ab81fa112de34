"""What compiled code stands on: numba settings, SIMD vectors, ragged arrays and the cache."""
