"""The claims of papers and users, and the verdicts on them."""
