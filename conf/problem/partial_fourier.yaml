# As gaussian, with random rows of the DFT and complex signals
generator: partial_fourier
