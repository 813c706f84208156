"""One YAML file for each paper, installed as `sparsebench.experiments`."""
