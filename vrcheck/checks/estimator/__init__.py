"""Checks of a whole estimator, from its runs alone."""
