"""P cells: slow rates that code for time, blind to the sequence except for its length."""
