# For Fig. 7's wiring: S cells so noisy that theta alone loses notes, with noisy gamma added.
s_cells: {noise_mv: 0.7}
playback: {added_gamma_mv: 0.6}
