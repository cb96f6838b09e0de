# The circuit's values that the paper leaves open. The γ spikes are judged, and not the reader.
# mae search configs/searches/paper.yaml --plugin configs/searches/scores.py --budget 400 --maximize inside --require 'lost<=0.02' --require 'jitter_gamma_spikes<=4'
base: {preset: paper, sequence: {pattern: {shuffle: true}}}
seeds: 8
points:
  - {sequence.pattern.repeats: 0}
  - {sequence.pattern.repeats: 2}
ranges:
  clock.field_width_s: {from: 2, to: 5, log: true}
  s_cells.per_second: {from: 100, to: 200, log: true}
  s_cells.min_peak_current: {from: 0.1, to: 0.3, log: true}
  s_cells.max_peak_current: {from: 1.5, to: 3, log: true}
  s_cells.bias_mv: {from: 9.4, to: 10.4}
  s_cells.drive_mv: {from: 9, to: 12}
  synapses.weight: {from: 0.08, to: 0.1, log: true}
  gamma_cells.adapting_weight: {from: 0.6, to: 1}
  gamma_cells.adapting_leak: {from: 0.45, to: 0.85}
  gamma_cells.adaptation_per_mv: {from: 0.1, to: 1.2, log: true}
