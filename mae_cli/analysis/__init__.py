"""From spikes to notes, scores and measures of synchrony."""
