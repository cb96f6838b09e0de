# How irregular can theta be, and how precise must the S spikes be?
base: ../paper.yaml
seeds: 20
keep: scores
playback: {control: jitter}
grid:
  playback.jitter_ms: [0, 2, 4, 6, 10, 20]
  theta.jitter_ms: [0, 30, 60, 120]
