# The paper's circuit: one ring, about a thousand S cells, and one γ cell for each note.
# Every value that the paper gives is its key's default. It leaves these open, and they were
# fitted to its figures; configs/searches has the searches.
clock:
  field_width_s: 2.8  # wide, so that many S cells are active at once
s_cells:
  per_second: 165
  noise_mv: 0.09
  bias_mv: 10.1  # cells idle just below threshold
  drive_mv: 10.1
  min_peak_current: 0.122
  max_peak_current: 2.15
synapses:
  weight: 0.094
sensory:
  bias_between_notes: false  # as in the paper; with it, noise fires the learning γ cells
gamma_cells:
  adapting: with_repeats  # the paper uses adaptation only in sequences where a note comes back
  adapting_rest_mv: 9  # as an S cell's, which puts ū in the paper's range
  adaptation_per_mv: 0.35
  adapting_leak: 0.28
  adapting_weight: 0.55
notes:
  longest_interval_ms: null  # a quiet note has too few intervals to spare any
  edge: null  # a note has too few spikes for a density
  overhang_ms: 45

# Each block applies while its condition holds. A key that you give always wins.
when:
  clock.recording:
    clock: {kind: recorded}
  # Each mechanism works over its own range of drive, and makes volleys of its own sharpness.
  # Their bursts have long tails, which a density leaves out better than a spread does.
  mechanism=periodic_gamma:
    s_cells: {bias_mv: 4.73, drive_mv: 22.8}
    gamma_rhythm: {rms_mv: 14.2}
    synapses: {weight: 0.066}
    notes: {edge: 0.77, overhang_ms: 0}
  mechanism=noisy_gamma:
    s_cells: {bias_mv: 6.61, drive_mv: 12.3}
    gamma_rhythm: {rms_mv: 2.4, bandwidth_hz: 9.75}
    synapses: {weight: 0.1}
    notes: {edge: 0.77, overhang_ms: 0}
  mechanism=coupling:
    s_cells: {bias_mv: 7.21, drive_mv: 20.6}
    coupling: {strength_mv_ms: 4.71, excitation_ms: 2.27, inhibition_ms: 6.16}
    synapses: {weight: 0.084}
    notes: {edge: 0.77, overhang_ms: 0}
