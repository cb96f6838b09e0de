# Repeats, in γ cells that do not adapt.
learning: {designed: true}
gamma_cells: {adaptation_per_mv: 0}
sequence:
  pattern: {repeats: 2}
