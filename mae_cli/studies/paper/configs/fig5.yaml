# Fig. 5: the network of Fig. 4, played at 1x, at 3x, and at this speed in both directions.
learning: {designed: true}
playback: {speed: 10}
gamma_cells: {adaptation_per_mv: 0}
