# Which intensities can be learned? Each point gives every note the same one.
base: ../paper.yaml
seeds: 20
keep: scores
grid:
  sequence.pattern.intensities: [[0.01], [0.125], [0.25], [0.5], [0.75], [1]]
