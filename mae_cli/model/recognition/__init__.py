"""Naming a tune from its opening, by Many Are Equal. docs/recall.md describes the circuit."""
