# A synthetic stand-in for faces: clustered, highly coherent columns in classes
generator: bouquet
