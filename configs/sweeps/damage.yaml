# How much damage does the ensemble survive, with and without synaptic scaling?
base: ../tune.yaml
seeds: 5
keep: scores
grid:
  damage.synapses: [0, 0.1, 0.3, 0.5, 0.7, 0.9]
  synapses.scaling: [0, 0.4]
  playback.control: [none, jitter]
