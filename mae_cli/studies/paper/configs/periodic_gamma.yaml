# Many Are Equal by a periodic gamma current (Brody and Hopfield, 2003).
mechanism: periodic_gamma
learning: {designed: true}
