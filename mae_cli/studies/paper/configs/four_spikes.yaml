# Notes so short and quiet that a γ cell fires about four times in each.
sequence:
  pattern: {durations_s: [0.22], intensities: [0.125]}
