"""Numerical analysis of an integrand g = f·p and a proposal density q, all in log space.

A survey (of a line, a lattice or a space) gives two things: nodes, over which every integral is a
sum, and paths, along which an integral could diverge. Infinite and NaN logarithms are ordinary
values here, so callers run these modules under ``np.errstate(all="ignore")``.
"""
