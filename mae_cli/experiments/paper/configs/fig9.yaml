# Fig. 9: elements 4 and 5 come back; calcium parts their epochs.
sequence:
  pattern: {repeats: 2}
