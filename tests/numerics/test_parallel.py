import io
import os
import sys

import joblib
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import panelspill as ps
from panelspill.numerics.parallel import parallel_map


def test_workers_give_results_in_order():
    results = list(parallel_map(lambda k: (k * k, os.getpid()), range(12), n_jobs=2))
    assert [square for square, _ in results] == [k * k for k in range(12)]
    assert os.getpid() not in {pid for _, pid in results}


@pytest.mark.parametrize("backend", ["sequential", "threading"])
def test_tasks_have_one_thread_and_the_setting_comes_back(backend):
    import scipy.linalg  # noqa: F401

    def threads(_):
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    with threadpool_limits(2), joblib.parallel_config(backend=backend):
        before = threads(None)
        if before != {2}:
            pytest.skip("this BLAS has no threads to limit")
        assert list(parallel_map(threads, range(8), n_jobs=2)) == [{1}] * 8
        assert threads(None) == before


@pytest.mark.parametrize("terminal", [True, False])
@pytest.mark.parametrize("progress", [True, False])
def test_the_bar_shows_only_where_someone_watches(monkeypatch, terminal, progress):
    stream = io.StringIO()
    stream.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    assert list(parallel_map(abs, [-1, 2], progress=progress, description="Runs")) == [1, 2]
    assert ("Runs" in stream.getvalue()) == (terminal and progress)


@pytest.mark.parametrize("n_jobs", [0, 1.5, "2", True, None])
def test_a_bad_number_of_workers_is_refused_at_once(n_jobs):
    with pytest.raises(ps.PanelspillError, match="n_jobs"):
        parallel_map(abs, [1], n_jobs=n_jobs)
