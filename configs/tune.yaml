# An excerpt of a file, whose path is relative to this config.
sequence:
  file: ../mae_cli/sequences/ode_to_joy.csv
  start_s: 6.4
  duration_s: 6.4
