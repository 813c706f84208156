"""Bundled data sets. Each has a credit file beside it, and keeps its own terms."""

from pathlib import Path

FOLDER = Path(__file__).parent
