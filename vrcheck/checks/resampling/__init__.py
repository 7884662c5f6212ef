"""Private: the check of splitting, roulette and resampling."""
