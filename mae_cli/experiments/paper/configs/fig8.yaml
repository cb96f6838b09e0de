# Fig. 8: a γ cell with one set of synapses, and one with two.
# The preset's γ cells seldom average the 4 mV at which adaptation starts. Wider fields and
# stronger synapses bring them into the paper's range, where it shows.
clock: {field_width_s: 4}
synapses: {weight: 0.115}
gamma_cells: {adaptation_per_mv: 0.5}
learning: {designed: true, design_span: 0}
sequence:
  events:
    - {label: twice, onset: 0.6, duration: 0.5, intensity: 0.5}
    - {label: once, onset: 1.25, duration: 0.5, intensity: 0.5}
    - {label: twice, onset: 1.9, duration: 0.5, intensity: 0.5}
