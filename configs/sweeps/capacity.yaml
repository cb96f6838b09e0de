# How many S cells does it take, and how many of five notes can come back?
base: ../paper.yaml
seeds: 20
keep: scores
sequence:
  pattern: {notes: 5}
grid:
  s_cells.per_second: [18, 36, 72, 144, 288]
  sequence.pattern.repeats: [0, 1, 2, 5]
