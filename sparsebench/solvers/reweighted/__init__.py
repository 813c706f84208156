"""Methods that solve a sequence of weighted least-squares problems."""
