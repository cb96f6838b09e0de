# For real tunes and signals: many columns of the paper's circuit, whose γ cells have branches.
# docs/ensemble.md measures what each change buys. Other keys have their defaults.
dt_ms: 0.625
clock:
  field_width_s: 0.52  # narrow, so that currents part quickly
  sample_ms: 3.75  # six steps: any longer, and a fast reversed replay lags
  max_rings: null  # a chain as long as the sequence
  ring: {tau_ms: 10}
s_cells:
  columns: 24  # each has its own theta, so some are free to fire at any moment
  per_second: 975  # ten P units then drive 160 cells, which fills the kernel's vectors
  noise_mv: 0.1
  bias_mv: 6
  drive_mv: 23.3
  min_peak_current: 0.36
  max_peak_current: 1.32
theta:  # brief and frequent, so that even a short note meets a volley
  interval_ms: 90
  jitter_ms: 25
  tau_ms: 5
  peak: 2
synapses:
  weight: 0.102
  inhibition: 1.15  # so that a fast replay needs synchrony too
  inhibition_ms: 2.9
  scaling: 0.4
gamma_cells:
  tau_ms: 2  # a stricter detector
  adaptation_per_mv: 0  # a branch has one set of synapses, and needs none
  adapting: all  # this and the rest matter only if you raise it
  tau_adapt_ms: 120
  adapting_leak: 0.75
  adapting_weight: 1
  adapting_rest_mv: 9
sensory:
  quiet_current: 0.38  # any lower, and STDP picks cells that fire twice as fast as the γ cell
  loud_current: 1.2
  min_duration_ms: 60
  restrike_ms: 30
learning:
  centre_ms: 5  # half of the paper's window, since the cells fire faster
  surround_ms: 12.5
  branches: true
  split_at_onsets: true
  max_epoch_ms: 80
  min_epoch_spikes: 2
decoder:
  cells: 128
  weight_mv: 1.6  # enough for a short, quiet note to show in the trace
notes:
  min_spikes: 0.19
  fewer_when_faster: false
  one_a_pool: true
  dip: 0.27
  interval_quantile: 0.45
  interval_window: 0.25
  edge: 0.5
  overhang_ms: 8
  delay_ms: 5.5  # the S cells' lag, which matters in a fast replay
  lead_ms: 5.5  # the bursts come early by as much, so at 1x the two cancel
scoring:
  tolerance_ms: 100

# Each block applies while its condition holds. A key that you give always wins.
when:
  clock.recording:
    clock: {kind: recorded}
  # A signal is read from the intervals between volleys, so its cells fire faster.
  sequence.signals=true:
    dt_ms: 0.5
    clock: {sample_ms: 2}
    s_cells: {per_second: 1800, min_peak_current: 0.5, max_peak_current: 1.6}
    theta: {tau_ms: 3, peak: 3}
    # Inhibition would cost a signal some of its intervals, and jitter destroys it without.
    synapses: {weight: 0.042, inhibition: 0, depression: 0.053, scaling: 0.7}
    sensory: {quiet_current: 0.64, loud_current: 1.07}
    learning: {centre_ms: 2.8, surround_ms: 8.75, max_epoch_ms: 58}
    decoder: {weight_mv: 0.6}
    notes: {shortest_interval_ms: 4, longest_interval_ms: 42, interval_quantile: 0.16}
