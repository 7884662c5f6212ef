"""emcee's stretch move keeps its target, and loses it without its factor z^(dim − 1).

The chains are the walkers of one ensemble, so this checks the law of each walker alone. It cannot
see a fault in how they are coupled: docs/tasks/mcmc.md has the check for that.
"""

import emcee
import numpy as np
from scipy import stats

import vrcheck

TARGET = stats.multivariate_normal([0, 1], [[1, 0.6], [0.6, 2]])


class WithoutFactor(emcee.moves.StretchMove):
    def get_proposal(self, s, c, random):
        proposed, factors = super().get_proposal(s, c, random)
        return proposed, 0 * factors


def kernel(move):
    def step(rng, x):
        random = np.random.RandomState(rng.bit_generator)
        model = emcee.model.Model(None, lambda y: (TARGET.logpdf(y), None), map, random)
        state, _ = move.propose(model, emcee.State(x, log_prob=TARGET.logpdf(x)))
        return state.coords

    return step


def reports():
    return {
        "stretch": vrcheck.check_kernel(kernel(emcee.moves.StretchMove()), TARGET),
        "without_factor": vrcheck.check_kernel(kernel(WithoutFactor()), TARGET),
    }


if __name__ == "__main__":
    print(*reports().values(), sep="\n\n")
