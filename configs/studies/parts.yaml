# Do facilitation or a slow current help a fast replay, once each has its own best weight?
base: ../paper.yaml
synapses: {model: facilitating}     # examples/facilitation.py
gamma_cells: {model: slow_current}  # examples/slow_current.py
playback: {speed: 3}
seeds: 20
keep: scores
controls: [jitter]
grid:  # with both strengths at 0, these are the paper's equations
  synapses.weight: {from: 0.035, to: 0.12, points: 14, log: true}
  synapses.parameters.increment: [0, 0.1, 0.4]
  gamma_cells.parameters.share: [0, 5]
