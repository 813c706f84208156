# As gaussian, with a sparse matrix that has a few ones in each column
generator: sparse_binary
