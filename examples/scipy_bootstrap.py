"""Two 95% intervals for a mean of 20 draws: SciPy's percentile bootstrap, and Student's."""

import numpy as np
from scipy import stats

import vrcheck


def percentile(rng, n):
    """On skewed data it covers about 90% of the time, and mostly falls short of the mean."""
    data = rng.exponential(size=n)
    return stats.bootstrap((data,), np.mean, method="percentile", n_resamples=999, rng=rng)


def student(rng, n):
    """On normal data it is exact."""
    return stats.ttest_1samp(rng.normal(1, size=n), 0).confidence_interval()


def reports():
    return {
        "percentile": vrcheck.check_interval(percentile, truth=1, n=20),
        "student": vrcheck.check_interval(student, truth=1, n=20),
    }


if __name__ == "__main__":
    print(*reports().values(), sep="\n\n")
