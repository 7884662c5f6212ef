"""Private: the check of a multilevel sampler."""
