"""A grid of experiments that can be stopped and resumed."""
