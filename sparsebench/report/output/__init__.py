"""What a run leaves: its folder, its HTML page, its console output and the reference."""
