# The bundled tune, with half of the synapses lost and a noisy clock, which the S cells average.
preset: ensemble
sequence: {file: ../mae_cli/sequences/ode_to_joy.csv}
damage: {synapses: 0.5}
clock:
  noise: 0.1
  pooled_cells: 16  # each S cell averages this many P cells
