# As gaussian, with a matrix of random signs
generator: bernoulli
