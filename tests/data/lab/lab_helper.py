def jitter(rng, n):
    return 1e-4 * rng.standard_normal(n)
