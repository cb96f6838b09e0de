# Many Are Equal by synapses among the S cells (Hopfield and Brody, 2001).
mechanism: coupling
learning: {designed: true}
