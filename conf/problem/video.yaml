# Video frames that share a few atoms of a K-SVD dictionary
generator: video
