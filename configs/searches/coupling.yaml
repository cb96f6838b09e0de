# The values of the paper's circuit under `mechanism: coupling`, with designed wiring.
# mae search configs/searches/coupling.yaml --plugin configs/searches/scores.py --budget 200 --maximize inside --require "lost<=0.03" --require "jitter_gamma_spikes<=8"
base:
  preset: paper
  mechanism: coupling
  learning: {designed: true}
  sequence: {pattern: {shuffle: true}}
ranges:
  s_cells.drive_mv: {from: 8, to: 40, log: true}
  s_cells.bias_mv: {from: 2, to: 10}
  synapses.weight: {from: 0.06, to: 0.12, log: true}
  coupling.strength_mv_ms: {from: 0.5, to: 12, log: true}
  coupling.excitation_ms: {from: 0.5, to: 6, log: true}
  coupling.inhibition_ms: {from: 2, to: 40, log: true}
