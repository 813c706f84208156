"""Hydra config groups, installed as `sparsebench.conf`."""
