# Fig. 3: a chord at currents 0.3, 0.45 and 0.6, wired from the currents at t = 1.5 s alone.
learning: {designed: true, design_span: 0}
gamma_cells: {adaptation_per_mv: 0}
sequence:
  events:
    - {label: "0.3", onset: 1.35, duration: 0.3, intensity: 0.125}
    - {label: "0.45", onset: 1.35, duration: 0.3, intensity: 0.5}
    - {label: "0.6", onset: 1.35, duration: 0.3, intensity: 0.875}
