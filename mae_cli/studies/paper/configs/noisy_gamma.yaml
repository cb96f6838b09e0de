# Many Are Equal by a noisy gamma current (Markowitz et al., 2008).
mechanism: noisy_gamma
learning: {designed: true}
