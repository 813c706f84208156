# A Gaussian m×n matrix, and k nonzeros whose magnitudes exceed a floor ν
generator: magnitude_floor
