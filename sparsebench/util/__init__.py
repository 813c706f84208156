"""Files, hashes and error messages. Nothing here knows of sparse recovery."""
