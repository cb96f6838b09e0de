"""Run files and their export."""
