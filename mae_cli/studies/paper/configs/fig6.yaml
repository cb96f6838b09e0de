# Fig. 6: the STDP reward for one pulse, centred on 2.625 s.
gamma_cells: {adaptation_per_mv: 0}
record: {s_cells: all}
sequence:
  events:
    - {label: note, onset: 2.5, duration: 0.25, intensity: 0.5}
