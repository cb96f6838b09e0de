# The synapses and inhibition of `ensemble`. The preset's values came from folk and concert openings.
# mae search configs/searches/ensemble.yaml --plugin configs/searches/fast_replays.py --budget 70 --maximize f1_velocities --require "worst_jittered<=0.02" --require "at_10x>=0.87"
base: {preset: ensemble}
seeds: 1
grid:
  sequence.file: ../../mae_cli/sequences/[go]*.csv
ranges:
  synapses.weight: {from: 0.055, to: 0.16, log: true}
  synapses.inhibition: {from: 0.6, to: 1.5}
  synapses.inhibition_ms: {from: 1.3, to: 7, log: true}
  synapses.depression: {from: 0.03, to: 0.08}
  synapses.scaling: {from: 0.35, to: 0.6}
  notes.min_spikes: {from: 0.1, to: 0.3}
