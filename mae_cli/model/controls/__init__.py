"""Changes made at playback, to show what a replay depends on."""
