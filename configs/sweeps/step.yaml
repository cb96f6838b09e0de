# Is the paper's time step small enough, and would a larger one do?
base: ../paper.yaml
seeds: 100
keep: scores
controls: [jitter]
grid:
  dt_ms: [0.05, 0.1, 0.25, 0.5]
  playback.speed: [1, 3]
