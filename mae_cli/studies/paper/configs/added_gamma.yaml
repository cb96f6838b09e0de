# Learned under theta, and played under theta with noisy gamma added.
playback: {added_gamma_mv: 0.5, trials: 6}
