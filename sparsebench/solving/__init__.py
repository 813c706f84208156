"""What stands in front of the solvers: choosing one, handing over, and solving many times."""
