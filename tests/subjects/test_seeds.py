import numpy as np
import pytest

from vrcheck.subjects._seeds import FIRST_SETTING, Role, generators, integer_seeds, most_runs


@pytest.mark.parametrize("master", [0, 1, 2**32, 2**128 - 1, 2**128, 2**200 + 5])
def test_a_runs_generator_and_its_children_against_numpys_spawn_key(master):
    for run, ours in enumerate(generators(master, 2, 60, 130), 60):
        theirs = np.random.default_rng(np.random.SeedSequence(master, spawn_key=(2, run)))
        assert ours.random() == theirs.random()
        assert ours.spawn(2)[1].random() == theirs.spawn(2)[1].random()


def test_the_default_seeds_are_those_that_stored_files_were_made_with():
    found = [integer_seeds(5, stream, 1000, 1001)[0] for stream in (0, 1, 3, 63, 64, 4159)]
    assert found == [429369940, 1275762523, 16824400, 803447356, 690701467, 461274841]


@pytest.mark.parametrize("limit", [256, 1000, 2**15 - 1, 2**15])
@pytest.mark.parametrize("of_a_sweep", [False, True])
def test_all_seeds_up_to_a_limit_are_distinct(seed, limit, of_a_sweep):
    streams = set(range(FIRST_SETTING)) - {Role.NEIGHBOURS, Role.REPEATS}
    streams = range(FIRST_SETTING, FIRST_SETTING + 200) if of_a_sweep else streams
    seeds = [s for k in streams for s in integer_seeds(seed, k, 0, most_runs(k, limit), limit)]
    assert 0.9 * limit < len(seeds) == len(set(seeds))
    assert 1 <= min(seeds) <= max(seeds) <= limit
