"""Events from tables."""
