# Repeats, learned from one reward summed over the whole exposure.
learning: {summed_reward: true}
gamma_cells: {adapting: all}
sequence:
  pattern: {repeats: 2}
