# As gaussian, with columns i and j correlated by correlation^|i − j|
generator: correlated_gaussian
