# A Gaussian m×n matrix, and L signals that share k nonzero rows
generator: gaussian
