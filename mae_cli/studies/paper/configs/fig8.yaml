# Fig. 8: a γ cell with one set of synapses, and one with two.
gamma_cells: {adapting: all}
learning: {designed: true, design_span: 0}
sequence:
  events:
    - {label: twice, onset: 0.6, duration: 0.5, intensity: 0.5}
    - {label: once, onset: 1.25, duration: 0.5, intensity: 0.5}
    - {label: twice, onset: 1.9, duration: 0.5, intensity: 0.5}
