import json
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import panelspill as ps

ROOT = Path(__file__).resolve().parents[2]
FROZEN = ROOT / "tests" / "reference" / "checkpoint_v1"
PROCESS = ps.UnitRootPanel(n_entities=2, n_periods=5, ar=[0.4, 0.25])
CALLS = []


# The frozen checkpoint was written with this function: an edit makes it another experiment.
def last_value(run, seed):
    CALLS.append(seed)
    if seed % 5 == 0:
        raise ArithmeticError("singular")
    if seed % 2:
        warnings.warn("doubtful", stacklevel=1)
    params = {"root": run.panel["y"].iloc[-1], "missing": np.nan}
    return {"params": params, "bse": {"root": 1}, "pvalues": {"unit_root": seed % 100 / 100}}


def run(folder, replications=12, seed=0, estimator=last_value, process=PROCESS, **options):
    CALLS.clear()
    mc = ps.MonteCarlo(process, estimator, **{"grid": {"root": [1, 0.5]}} | options)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ps.PanelspillWarning)
        return mc.run(replications, seed=seed, checkpoint=folder)


def assert_same(one, other):
    pd.testing.assert_frame_equal(one.draws, other.draws, rtol=1e-12)
    assert one.summary().as_text() == other.summary().as_text()


def test_a_killed_process_resumes_to_the_same_result(tmp_path):
    script = f"""
import os
import panelspill.montecarlo.checkpoint as checkpoint
from tests.montecarlo.test_checkpoint import CALLS, run
checkpoint.os.fsync = lambda file: len(CALLS) < 17 or os._exit(9)
run({str(tmp_path)!r})
"""
    assert subprocess.run([sys.executable, "-c", script], cwd=ROOT).returncode == 9
    assert len(list(tmp_path.glob("*.part"))) == 1  # it died in the middle of a write
    resumed = run(tmp_path)
    assert len(CALLS) == 24 - 16 + 6  # the rest, and three of each design again
    assert resumed.draws.equals(run(None).draws)
    assert_same(resumed, run(None))


def test_more_or_fewer_replications_use_what_is_stored(tmp_path):
    run(tmp_path)
    assert_same(run(tmp_path, 20), run(None, 20))
    assert_same(run(tmp_path, 4), run(None, 4))


def test_version_1_resumes(tmp_path):
    folder = shutil.copytree(FROZEN, tmp_path / "copy")
    resumed = run(folder, 7)
    assert len(CALLS) == 14 - 12 + 6
    assert_same(resumed, run(None, 7))
    assert len(resumed.failures) and len(resumed.warnings)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"seed": 1}, "seed 0, not 1"),
        ({"alpha": 0.1}, "alpha 0.05, not 0.1"),
        ({"process": PROCESS.replace(ma=0.5)}, "ma=0.5"),
        ({"grid": {"root": [0.5, 1]}}, "designs"),
        ({"estimator": {"renamed": last_value}}, "estimators"),
        ({"estimator": lambda run, seed: last_value(run, seed)}, "code of the estimator"),
        ({"truth": {"root": 0.9}}, "now differs"),
    ],
)
def test_another_experiment_is_refused_and_the_folder_kept(tmp_path, change, message):
    run(tmp_path, 3)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(ps.PanelspillError, match=f"different experiment.*{message}"):
        run(tmp_path, **change)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_change_outside_the_estimators_code_is_found(tmp_path):
    options = {"row": 0}

    def estimator(run):
        return run.panel["y"].iloc[options["row"]]

    run(tmp_path, estimator=estimator)
    options["row"] = 1
    with pytest.raises(ps.PanelspillError, match="replication 0 now differs"):
        run(tmp_path, estimator=estimator)


def test_foreign_damaged_and_newer_folders_are_refused(tmp_path):
    (tmp_path / "thesis.tex").write_text("mine")
    for place in (tmp_path, tmp_path / "thesis.tex"):
        with pytest.raises(ps.PanelspillError, match="not a checkpoint"):
            run(place)
    folder = tmp_path / "new"
    whole = run(folder)
    (folder / "draws-0-3.json").write_text('[{"design"')
    with pytest.raises(ps.PanelspillError, match="draws-0-3.json is damaged.*Delete it"):
        run(folder)
    (folder / "draws-0-3.json").unlink()
    assert_same(run(folder), whole)
    manifest = json.loads((folder / "experiment.json").read_text())
    (folder / "experiment.json").write_text(json.dumps(manifest | {"version": 2}))
    with pytest.raises(ps.PanelspillError, match="Upgrade panelspill"):
        run(folder)
