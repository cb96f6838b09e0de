# Learning under noisy gamma, with the reward summed over several exposures.
mechanism: noisy_gamma
learning: {trials: 6}
synapses: {weight: 0.08}  # its volleys are looser than those after a theta pulse
