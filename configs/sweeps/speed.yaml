# How fast, and how slowly, can the clock run?
base: ../paper.yaml
seeds: 20
keep: scores
grid:
  playback.speed: [0.5, 1, 2, 3, 5, 10, 20, 40]
  playback.reverse: [false, true]
