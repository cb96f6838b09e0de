# Fig. 7: ten notes, learned in one trial.
learning: {designed: false, trials: 1}
gamma_cells: {adaptation_per_mv: 0}
