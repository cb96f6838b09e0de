"""Whole runs: learning one, playing it, checking it, and taking it to Brian2."""
