# Many Are Equal by a periodic gamma current (Brody and Hopfield, 2003).
mechanism: periodic_gamma
learning: {designed: true}
synapses: {weight: 0.08}  # its volleys are looser than those after a theta pulse
