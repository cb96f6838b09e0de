"""Events from MIDI files, from tables, and from the paper's pattern."""
