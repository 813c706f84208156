# A damaged photograph of a face, as [A, I] times a sparse vector: bundled faces or your own
generator: faces
