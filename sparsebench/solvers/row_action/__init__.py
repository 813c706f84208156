"""Methods that project onto one equation at a time."""
