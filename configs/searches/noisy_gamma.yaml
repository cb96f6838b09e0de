# The values of the paper's circuit under `mechanism: noisy_gamma`, with designed wiring.
# mae search configs/searches/noisy_gamma.yaml --plugin configs/searches/scores.py --budget 200 --maximize inside --require "lost<=0.03" --require "jitter_gamma_spikes<=8"
base:
  preset: paper
  mechanism: noisy_gamma
  learning: {designed: true}
  sequence: {pattern: {shuffle: true}}
ranges:
  s_cells.drive_mv: {from: 8, to: 40, log: true}
  s_cells.bias_mv: {from: 2, to: 10}
  synapses.weight: {from: 0.06, to: 0.12, log: true}
  gamma_rhythm.rms_mv: {from: 1, to: 15, log: true}
  gamma_rhythm.bandwidth_hz: {from: 3, to: 20, log: true}
