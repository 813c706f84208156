# Several photographs of one person, on eigenfaces
generator: face_sets
