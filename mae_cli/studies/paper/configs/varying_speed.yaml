# The clock runs at a different speed in each trial; try `mae analyze speeds`.
playback: {speed_spread: 0.05, trials: 6}
