"""Problem generators and file loaders."""
