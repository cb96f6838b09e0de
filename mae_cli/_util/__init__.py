"""Helpers that have no subject of their own: arrays, files, numbers, seeds and threads."""
