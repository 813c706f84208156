# As gaussian, with random rows of the DCT
generator: partial_dct
