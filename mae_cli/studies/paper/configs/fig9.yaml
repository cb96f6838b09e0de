# Fig. 9: elements 4 and 5 come back; calcium parts their epochs.
gamma_cells: {adapting: all}
sequence:
  pattern: {repeats: 2}
