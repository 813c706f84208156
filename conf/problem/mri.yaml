# Parallel-transmit pulse design, with simulated coils or your own B1+ maps
generator: mri
