# Twenty notes, more than one ring holds, on a clock of sinusoids (Matell and Meck, 2004).
clock: {kind: sinusoid}
s_cells: {count: 12000}
sequence:
  pattern: {notes: 20}
