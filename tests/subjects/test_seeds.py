import numpy as np
import pytest

from vrcheck.subjects._seeds import generators


@pytest.mark.parametrize("master", [0, 1, 2**32, 2**128 - 1, 2**128, 2**200 + 5])
def test_a_runs_generator_and_its_children_against_numpys_spawn_key(master):
    for run, ours in enumerate(generators(master, 2, 60, 130), 60):
        theirs = np.random.default_rng(np.random.SeedSequence(master, spawn_key=(2, run)))
        assert ours.random() == theirs.random()
        assert ours.spawn(2)[1].random() == theirs.spawn(2)[1].random()
