# `ensemble` as it was in mae 0.3, so that its results can be repeated. Never change it.
dt_ms: 0.625
clock:
  field_width_s: 0.52
  sample_ms: 3.75
  max_rings: null
  ring: {tau_ms: 10}
s_cells:
  columns: 24
  per_second: 780
  noise_mv: 0.1
  bias_mv: 6
  drive_mv: 23.3
  min_peak_current: 0.36
  max_peak_current: 1.05
theta:
  interval_ms: 90
  jitter_ms: 25
  tau_ms: 5
  peak: 2
synapses:
  weight: 0.042
  depression: 0.06
  scaling: 0.7
gamma_cells:
  tau_ms: 2
  adaptation_per_mv: 0
  adapting: all
  tau_adapt_ms: 120
  adapting_leak: 0.75
  adapting_weight: 1
  adapting_rest_mv: 9
sensory:
  quiet_current: 0.3
  loud_current: 1
  min_duration_ms: 60
  restrike_ms: 30
learning:
  centre_ms: 5
  surround_ms: 12.5
  branches: true
  split_at_onsets: true
  max_epoch_ms: 80
  min_epoch_spikes: 2
decoder:
  cells: 128
  weight_mv: 1.6
notes:
  min_spikes: 0.15
  fewer_when_faster: false
  one_a_pool: true
  dip: 0.27
  interval_quantile: 0.35
  interval_window: 0.25
  edge: 0.5
scoring:
  tolerance_ms: 100

when:
  clock.recording:
    clock: {kind: recorded}
  sequence.signals=true:
    dt_ms: 0.5
    clock: {sample_ms: 2}
    s_cells: {per_second: 1800, min_peak_current: 0.5, max_peak_current: 1.6}
    theta: {tau_ms: 3, peak: 3}
    synapses: {depression: 0.053}
    sensory: {quiet_current: 0.64, loud_current: 1.07}
    learning: {centre_ms: 2.8, surround_ms: 8.75, max_epoch_ms: 58}
    decoder: {weight_mv: 0.6}
    notes: {shortest_interval_ms: 4, longest_interval_ms: 42, interval_quantile: 0.16}
