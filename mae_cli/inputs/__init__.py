"""Reading what users give: sequences, recorded spikes and tempos. `sources.py` is the way in."""
