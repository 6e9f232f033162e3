"""Saved chunks: resuming, refusing and repairing."""

import json
import shutil
import signal
import subprocess
import sys
import time
from hashlib import sha256
from pathlib import Path

import numpy as np
import pytest
from simulation.studies import PLAIN, assert_same, write_study

import jaxcap as jc
from jaxcap.simulation.run import workers
from jaxcap.simulation.scenarios.process import canonical

VERSION_1 = Path(__file__).parent.parent / "fixtures" / "study-v1"


def run(out, scenario=PLAIN, method="schnabel", replicates=100, **options):
    return jc.simulate(scenario, method, replicates, out=out, **{"chunk": 32} | options)


@pytest.fixture
def computed(monkeypatch):
    """The replicates that are computed rather than read."""
    indices, compute = [], workers.compute
    monkeypatch.setattr(workers, "compute", lambda c: indices.extend(range(c.start, c.stop)) or compute(c))
    return indices


@pytest.mark.slow
def test_a_study_killed_and_resumed_equals_an_uninterrupted_one(tmp_path, computed):
    study, out = write_study(tmp_path, 20_000), tmp_path / "out"
    whole = jc.simulate(study)
    command = [sys.executable, "-c", "from jaxcap.cli.main import main; main()", "simulate", study]
    with subprocess.Popen([*command, "--out", out, "--chunk", "4"]) as process:
        while len(list(out.glob("*.npz"))) < 20 and process.poll() is None:
            time.sleep(0.01)
        process.kill()
    assert process.returncode == -signal.SIGKILL
    saved = 4 * len(list(out.glob("*.npz")))
    computed.clear()
    assert_same(jc.simulate(study, out=out), whole)
    assert 0 < len(computed) == 20_000 - saved


def test_only_what_is_missing_or_damaged_is_computed(tmp_path, computed):
    whole = run(tmp_path, replicates=160)
    (tmp_path / "chunk-0-0-32.npz").unlink()
    cut, flipped = tmp_path / "chunk-0-64-96.npz", tmp_path / "chunk-0-96-128.npz"
    cut.write_bytes(cut.read_bytes()[:500])
    content = bytearray(flipped.read_bytes())
    content[-700] ^= 1
    flipped.write_bytes(content)
    computed.clear()
    with pytest.warns(UserWarning, match="damaged"):
        assert_same(run(tmp_path, replicates=160, chunk=20), whole)
    assert sorted(computed) == [*range(32), *range(64, 128)]


def test_overlapping_chunks_count_once(tmp_path, computed):
    whole = run(tmp_path / "a", per_replicate=True)
    run(tmp_path / "b", chunk=45)
    shutil.copytree(tmp_path / "b", tmp_path / "a", dirs_exist_ok=True)
    computed.clear()
    assert_same(run(tmp_path / "a", per_replicate=True), whole)
    assert not computed


def test_a_chunk_of_another_study_or_with_a_pickle_is_not_used(tmp_path):
    whole = run(tmp_path / "a")
    run(tmp_path / "b", seed=2)
    shutil.copy(tmp_path / "b" / "chunk-0-0-32.npz", tmp_path / "a")
    with np.load(path := tmp_path / "a" / "chunk-0-32-64.npz") as saved:
        arrays = dict(saved)
    np.savez(path, **arrays | {"values": arrays["values"].astype(object)})
    with pytest.warns(UserWarning, match="another study") as caught:
        assert_same(run(tmp_path / "a"), whole)
    assert len(caught) == 2


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"seed": 2}, "seed = 1"),
        ({"replicates": 50}, "replicates = 100"),
        ({"scenario": PLAIN | {"p": 0.31}}, "other settings"),
        ({"method": "chao"}, "method = schnabel"),
        ({"method": ["schnabel", "chao"]}, "other scenarios or methods"),
        ({"level": 0.9}, "level = 0.95"),
    ],
)
def test_the_folder_of_a_different_study_is_refused_and_kept(tmp_path, change, cause):
    run(tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(jc.InputError, match=f"different study, with {cause}"):
        run(tmp_path, **change)
    assert before == {path: path.read_bytes() for path in tmp_path.iterdir()}


@pytest.mark.parametrize(
    ("manifest", "cause"),
    [("{", "damaged"), ("[]", "damaged"), ('{"format": 2}', "format 2"), (None, "no study")],
)
def test_a_folder_that_cannot_be_identified_is_refused(tmp_path, manifest, cause):
    run(tmp_path)
    path = tmp_path / "study.json"
    path.unlink() if manifest is None else path.write_text(manifest)
    with pytest.raises(jc.InputError, match=cause):
        run(tmp_path)


def test_own_code_is_known_by_what_it_computes(tmp_path, computed):
    factor = np.array([2.0, 0.0])
    method = jc.ClosedForm(lambda data: (data.seen * factor).sum())
    first = run(tmp_path / "a", method=method)
    computed.clear()
    rewritten = jc.ClosedForm(lambda captures: (captures.seen * np.array([2.0, 0.0])).sum())
    assert_same(run(tmp_path / "a", method=rewritten), first)
    assert not computed
    factor = np.array([3.0, 0.0])
    with pytest.raises(jc.InputError, match="other code"):
        run(tmp_path / "a", method=method)
    assert run(tmp_path / "b", method=method)["mean"][0] == pytest.approx(1.5 * first["mean"][0])


def test_own_code_saved_by_another_build_is_known_by_its_results(tmp_path, computed):
    def method(factor):
        return jc.ClosedForm(lambda data: 2 * data.seen, variance=lambda *_: factor)

    whole = run(tmp_path, method=method(4.0))
    # As the first release left it: no build, and a hash that this one cannot make.
    manifest = json.loads((tmp_path / "study.json").read_text())
    del manifest["build"]
    manifest["study"]["jobs"][0]["computation"] = "0" * 64
    (tmp_path / "study.json").write_text(json.dumps(manifest))
    (tmp_path / "chunk-0-0-32.npz").unlink()
    for path in tmp_path.glob("*.npz"):
        with np.load(path) as saved:
            arrays = dict(saved)
        np.savez(path, **arrays | {"study": sha256(canonical(manifest["study"]).encode()).hexdigest()})
    with pytest.raises(jc.InputError, match="other code"):
        run(tmp_path, method=method(9.0))
    for missing in (range(32), ()):
        computed.clear()
        with pytest.warns(UserWarning, match="another build"):
            assert_same(run(tmp_path, method=method(4.0)), whole)
        assert computed == list(missing)


def test_a_folder_that_another_build_added_to_is_not_trusted_by_the_first(tmp_path, monkeypatch):
    first, second = (jc.ClosedForm(lambda data, k=k: k * data.seen) for k in (2, 3))
    run(tmp_path, method=first)
    for path in tmp_path.glob("*.npz"):
        path.unlink()
    with monkeypatch.context() as patch, pytest.warns(UserWarning, match="another build"):
        patch.setattr("jaxcap.simulation.simulate.this_build", lambda: "another")
        run(tmp_path, method=second)
    with pytest.raises(jc.InputError, match="other code"):
        run(tmp_path, method=first)


@pytest.mark.filterwarnings("ignore:.*another build")
def test_a_folder_in_format_1_opens(tmp_path, computed):
    shutil.copytree(VERSION_1, tmp_path, dirs_exist_ok=True)
    table = jc.simulate(tmp_path / "study.toml", out=tmp_path)
    assert not computed
    assert json.loads((tmp_path / "study.json").read_text())["format"] == 1
    for job, mean in enumerate(table["mean"]):
        chunks = [np.load(path) for path in tmp_path.glob(f"chunk-{job}-*.npz")]
        estimates = [chunk["values"][chunk["names"].tolist().index("abundance")] for chunk in chunks]
        assert mean == pytest.approx(np.nanmean(np.concatenate(estimates)))
