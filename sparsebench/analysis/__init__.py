"""From trials to numbers: summaries, intervals and curves."""
