# How much membrane noise does synchrony survive?
base: ../paper.yaml
seeds: 20
keep: scores
grid:
  s_cells.noise_mv: [0, 0.1, 0.2, 0.3, 0.4, 0.8]
  learning.designed: [false, true]
