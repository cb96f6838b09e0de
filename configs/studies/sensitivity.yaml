# Which of eight parameters matter, and which interact?
base: ../paper.yaml
keep: scores
samples: 256
ranges:
  synapses.weight: {from: 0.07, to: 0.13, log: true}
  synapses.depression: {from: 0.03, to: 0.11}
  learning.synapses: {from: 22, to: 38}
  s_cells.noise_mv: {from: 0.02, to: 0.4}
  s_cells.per_second: {from: 70, to: 200}
  gamma_cells.tau_ms: {from: 3.5, to: 6.5}
  theta.interval_ms: {from: 100, to: 170}
  theta.peak: {from: 0.6, to: 1.6}
