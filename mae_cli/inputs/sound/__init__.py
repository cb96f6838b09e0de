"""Notes from the sound of one voice or instrument."""
