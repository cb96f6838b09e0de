# Theta with no jitter in its intervals.
theta: {jitter_ms: 0}
