# Fig. 2: groups of unconnected cells under steady input. Each intensity is one group's input.
s_cells: {threshold_mv: 10, rest_mv: 0, bias_mv: 0, drive_mv: 20, noise_mv: 0.05}
sensory: {quiet_current: 0.5, loud_current: 0.7}
theta: {interval_ms: 125, jitter_ms: 0, peak: 0.25}  # at its peak, a 20% shorter time constant
sequence:
  pattern: {intensities: [0.4, 0.15, 0.8]}
