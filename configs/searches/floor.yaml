# Can synapses alone hold ū above 4 mV, if the clock's fields have a floor or another shape?
# mae search configs/searches/floor.yaml --plugin configs/searches/scores.py --budget 150 --maximize f1 --require "lowest_u_bar>=4" --require "jitter_notes_present<=0.3"
base:
  preset: paper
  dt_ms: 0.5
  clock: {kind: raised, sample_ms: 5}
  s_cells: {count: 1372}
  gamma_cells: {adapting: all, adapting_rest_mv: 0}
  sequence: {pattern: {shuffle: true, repeats: 2}}
seeds: 4
ranges:
  clock.parameters.floor: {from: 0, to: 0.4}
  clock.parameters.shape: {from: 1.2, to: 5}
  clock.field_width_s: {from: 1.5, to: 5}
  s_cells.bias_mv: {from: 9, to: 12}
  gamma_cells.adapting_leak: {from: 0.05, to: 1, log: true}
  gamma_cells.adaptation_per_mv: {from: 0.2, to: 5, log: true}
  gamma_cells.adapting_weight: {from: 0.3, to: 1.2}
