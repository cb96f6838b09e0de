# Learning under noisy gamma, with the reward summed over several exposures.
mechanism: noisy_gamma
learning: {trials: 6}
