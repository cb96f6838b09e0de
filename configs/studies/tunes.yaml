# How much do fewer columns cost over a folder of tunes, against the preset's 24?
base: {preset: ensemble}
seeds: 5
keep: scores
grid:
  s_cells.columns: [3, 6, 12, 24]
  sequence.file: ../../mae_cli/sequences/*.csv
