"""P(Z > 4) = 3.167e-5 for a standard normal Z, by crude sampling and by importance sampling.

    vrcheck validate examples/rare_event.py:shifted --truth 3.167124e-5 -n 200000 --runs 30 \\
        --baseline examples/rare_event.py:crude
"""

import numpy as np


def shifted(rng, n, shift=4.0):
    """Draw from N(shift, 1), and weight each draw by the ratio of the two densities."""
    x = rng.normal(shift, 1, n)
    y = (x > 4) * np.exp(shift**2 / 2 - shift * x)
    return y.mean(), y.std(ddof=1) / np.sqrt(n)


def crude(rng, n):
    return shifted(rng, n, shift=0.0)
