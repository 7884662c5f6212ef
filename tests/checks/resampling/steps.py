"""Steps of splitting, roulette and resampling, sound and faulty."""

import numpy as np


def comb(rng, w, start=None):
    teeth = (np.arange(len(w)) + (rng.random() if start is None else start)) / len(w)
    return np.minimum(np.cumsum(w).searchsorted(teeth, side="right"), len(w) - 1)


def by_choice_as_a_list(rng, w):
    return rng.choice(len(w), 5, p=w).tolist()


def when_uneven(rng, w):
    """A particle filter's step, which relies on weights that add up to 1."""
    if 1 / (w @ w) > len(w) / 2:
        return np.arange(len(w)), w
    return comb(rng, w), np.full(len(w), 1 / len(w))


def roulette(rng, w, boost=4.0, below=0.1):
    """It overwrites its weights, and returns single precision."""
    light = w < below
    alive = ~light | (rng.random(len(w)) < 0.25)
    w[light] *= boost
    return np.flatnonzero(alive), w[alive].astype(np.float32)


def window(rng, w, shared=True):
    """Splits above 2, and plays roulette to a weight of 1 below ¼."""
    copies = np.where(w > 2, np.ceil(w / 2), np.where(w < 0.25, rng.random(len(w)) < w, 1))
    new = np.where(w < 0.25, 1, w / np.maximum(copies, 1) if shared else w)
    parents = np.arange(len(w)).repeat(copies.astype(int))
    return parents, new[parents]


def survivors_not_reweighted(rng, w):
    return roulette(rng, w, boost=1.0)


def only_tiny_survivors_not_reweighted(rng, w):
    return roulette(rng, w, boost=1.0, below=1e-4)


def survivors_overweighted(rng, w):
    return roulette(rng, w, boost=5.0)


def split_keeps_the_weight(rng, w):
    return window(rng, w, shared=False)


def comb_from_zero(rng, w):
    return comb(rng, w, start=0)


def wrong_residuals(rng, w):
    whole = np.floor(len(w) * w).astype(int)
    rest = w - whole
    ends = np.cumsum(rest / rest.sum())
    ends[-1] = 1
    drawn = ends.searchsorted(rng.random(len(w) - whole.sum()))
    return np.append(np.arange(len(w)).repeat(whole), drawn)


def weights_kept(rng, w):
    parents = comb(rng, w)
    return parents, w[parents]


def last_never_drawn(rng, w):
    return rng.choice(len(w) - 1, len(w), p=w[:-1] / w[:-1].sum())


def comb_too_narrow(rng, w):
    return np.cumsum(w).searchsorted((np.arange(len(w)) + rng.random()) / (len(w) + 1))


def wheel(rng, w):
    """The resampling wheel starts at a particle picked without regard to its weight."""
    start = w[: rng.integers(len(w))].sum()
    stops = (start + np.cumsum(2 * w.max() * rng.random(len(w)))) % 1
    return np.minimum(np.cumsum(w).searchsorted(stops), len(w) - 1)
