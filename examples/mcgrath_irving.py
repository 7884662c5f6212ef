"""McGrath and Irving's two events: too little biasing and too much give the same wrong answer.

One event in 10,000 scores 100 and the rest score 0.01, so each kind holds half of the mean.
"""

import numpy as np
from scipy import stats

import vrcheck

TARGET = stats.bernoulli(1e-4)
N = 100


def score(rare):
    return np.where(rare == 1, 100.0, 0.01)


def main():
    for chance in 1e-4, 0.9999, 0.5:
        proposal = stats.bernoulli(chance)
        draws = proposal.rvs(N, random_state=np.random.default_rng(0))
        run = np.mean(score(draws) * TARGET.pmf(draws) / proposal.pmf(draws))
        report = vrcheck.check_importance(score, proposal, target=TARGET, n=N)
        print(f"Drawing the rare event with chance {chance}, one run gives {run:.4f}.")
        print(f"{report.verdict.upper()} {', '.join(report.causes)}".strip())
        print(report["biasing"].message, end="\n\n")


if __name__ == "__main__":
    main()
