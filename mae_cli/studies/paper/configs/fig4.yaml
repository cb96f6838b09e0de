# Fig. 4: ten notes, with designed wiring.
learning: {designed: true}
gamma_cells: {adaptation_per_mv: 0}
