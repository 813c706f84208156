# A Gaussian problem by its ratios delta = m/n and rho = k/m
generator: undersampled
