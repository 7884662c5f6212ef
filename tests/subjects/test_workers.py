import os
import threading

import joblib
import numpy as np
import pytest

import vrcheck
from tests import toys


@pytest.mark.slow
def test_the_report_is_the_same_for_any_count_of_workers():
    shift = 0.002
    closure = lambda rng, n: (toys.crude(rng, n)[0] + shift, 0.05)  # noqa: E731
    settings = {"truth": toys.E, "n": 100, "baseline": toys.partner_repeats, "tolerance": 0.2}
    alone = vrcheck.validate(closure, **settings).to_dict()
    assert vrcheck.validate(closure, **settings, jobs=2).to_dict() == alone
    with joblib.parallel_config(backend="threading", n_jobs=3):
        assert vrcheck.validate(closure, **settings).to_dict() == alone


@pytest.mark.slow
def test_workers_are_other_processes_with_few_blas_threads(monkeypatch, tmp_path):
    monkeypatch.delenv("OPENBLAS_NUM_THREADS", raising=False)

    def threads(rng):
        (tmp_path / str(os.getpid())).write_text(os.environ.get("OPENBLAS_NUM_THREADS", ""))
        return rng.random()

    vrcheck.check_unbiased(threads, truth=0.5, runs=10, jobs=2)
    theirs = {file.read_text() for file in tmp_path.iterdir() if file.name != str(os.getpid())}
    assert theirs == {str(max(joblib.cpu_count() // 2, 1))}


@pytest.mark.slow
def test_the_first_bad_run_is_named_whoever_made_it():
    def fragile(rng):
        return 1 / int(rng.random() > 0.05)

    messages = []
    for jobs in 1, 2:
        with pytest.raises(vrcheck.EstimatorError, match="ZeroDivisionError") as caught:
            vrcheck.check_unbiased(fragile, truth=1, n=1, jobs=jobs)
        messages.append(str(caught.value).partition(" at ")[0])
    assert messages[0] == messages[1]


def test_an_estimator_with_its_own_generator_is_not_copied_to_workers(seed):
    own = np.random.default_rng(seed)
    assert vrcheck.validate(lambda: (own.standard_normal(), 1.0), truth=0, n=1, jobs=2)


def test_what_cannot_be_sent_is_explained():
    lock = threading.Lock()
    with pytest.raises(vrcheck.UsageError, match="cannot be sent to workers"):
        vrcheck.check_unbiased(lambda rng: lock.locked(), truth=0, n=1, jobs=2)


def test_a_worker_that_dies_is_reported():
    with pytest.raises(vrcheck.EstimatorError, match="A worker failed during runs 0 to 1"):
        vrcheck.check_unbiased(lambda rng: os._exit(1), truth=0, n=1, jobs=2)
