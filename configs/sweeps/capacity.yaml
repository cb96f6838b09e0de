# How many S cells does it take, and how many of five notes can come back?
base: ../paper.yaml
seeds: 20
keep: scores
sequence:
  pattern: {notes: 5}
grid:
  s_cells.per_second: [12, 25, 50, 100, 200]
  sequence.pattern.repeats: [0, 1, 2, 5]
