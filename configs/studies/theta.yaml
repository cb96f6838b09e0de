# Does irregular theta hurt at playback, in networks that all learned under regular theta?
base: ../paper.yaml
theta: {jitter_ms: 0}
seeds: 20
keep: scores
controls: [jitter]
grid:
  play.theta.jitter_ms: {from: 0, to: 120, points: 7}
