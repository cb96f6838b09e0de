# S cells that differ in time constant and threshold.
s_cells: {tau_spread: 0.2, threshold_spread: 0.05}
