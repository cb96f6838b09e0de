# The note reader of the paper's circuit. Every point reads the same spikes.
# mae search configs/searches/reader.yaml --budget 150 --maximize f1 --require 'intensity_spearman>=0.88'
base: {preset: paper, sequence: {pattern: {shuffle: true}}}
seeds: 24
ranges:
  notes.gap_ms: {from: 170, to: 380}
  notes.smoothing_ms: {from: 50, to: 320, log: true}
  notes.edge: {from: 0.5, to: 0.95}
  notes.lead_ms: {from: -40, to: 40}
  notes.overhang_ms: {from: 0, to: 120}
