"""Readers of continuous signals."""
