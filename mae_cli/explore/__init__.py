"""`mae explore`: a live page, on which a knob is turned and the circuit answers."""
