# Your own matrix, and optionally measurements and truth, from files
generator: from_files
