"""Private: the check of a Markov kernel."""
