"""Plots, the HTML page, and sound."""
