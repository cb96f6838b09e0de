# The values that the paper leaves open, and the note reader.
# mae search configs/searches/paper.yaml --plugin configs/searches/scores.py --budget 260 --maximize f1 --require "rhythm>=1.62" --require "intensity_spearman>=0.905" --require "lost<=0.008" --require "jitter_gamma_spikes<=4"
base: {preset: paper, sequence: {pattern: {shuffle: true}}}
seeds: 32
ranges:
  clock.field_width_s: {from: 1.9, to: 2.9}
  s_cells.per_second: {from: 160, to: 230}
  s_cells.min_peak_current: {from: 0.05, to: 0.3}
  s_cells.max_peak_current: {from: 1.6, to: 2.7}
  synapses.weight: {from: 0.085, to: 0.097}
  notes.smoothing_ms: {from: 35, to: 100}
  notes.edge: {from: 0.3, to: 0.65}
  notes.overhang_ms: {from: 0, to: 80}
  notes.lead_ms: {from: -30, to: 30}
  notes.interval_quantile: {from: 0.05, to: 0.45}
  notes.interval_window: {from: 0, to: 0.3}
