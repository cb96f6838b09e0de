# Over which noise and weight does the circuit work by synchrony?
base: ../paper.yaml
seeds: 8
keep: scores
controls: [jitter]
grid:
  synapses.weight: {from: 0.04, to: 0.25, points: 12, log: true}
  s_cells.noise_mv: {from: 0, to: 0.8, points: 9}
