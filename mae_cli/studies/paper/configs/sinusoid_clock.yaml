# Twenty notes, more than one ring holds, on a clock of sinusoids (Matell and Meck, 2004).
clock: {kind: sinusoid, field_width_s: 2.43}
s_cells: {count: 800}
synapses: {weight: 0.0768}
sequence:
  pattern: {notes: 20}
