# Which currents can be learned? Each point gives every note the same one.
base: ../paper.yaml
seeds: 20
keep: scores
sequence:
  pattern: {intensities: [1]}
sensory: {quiet_current: 0}
grid:
  sensory.loud_current: [0.22, 0.25, 0.3, 0.45, 0.6, 0.75, 0.9, 1.05]
  learning.designed: [false, true]
