# Twenty notes, more than one ring holds, on a clock of sinusoids (Matell and Meck, 2004).
clock: {kind: sinusoid, field_width_s: 4}
s_cells: {count: 2000}
sequence:
  pattern: {notes: 20}
