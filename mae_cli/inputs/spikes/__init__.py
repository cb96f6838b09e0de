"""Spikes of real neurons: reading them, and turning them into rates."""
