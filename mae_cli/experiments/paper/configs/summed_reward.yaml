# Repeats, learned from one reward summed over the whole exposure.
learning: {summed_reward: true}
sequence:
  pattern: {repeats: 2}
