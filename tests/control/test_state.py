import copy
import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from rig import Rig

import troughctl as tc

KINDS = [{"preset": "paper", "tube": False}, {}, {"max_clusters": 3, "flow_limit": 3.5e-3}]


@pytest.fixture
def saved(tmp_path):
    rig = Rig(loops=2)
    rig.run(20)
    tc.save_state(rig.controller, tmp_path / "state")
    return rig, tmp_path / "state"


@pytest.mark.parametrize("kind", KINDS, ids=str)
def test_a_restart_is_bumpless_to_the_last_bit(kind, tmp_path):
    rig = Rig(**kind)
    rig.run(23)
    tc.save_state(rig.controller, tmp_path / "state")
    restored = tc.Controller(rig.plant, rig.settings)
    tc.restore_state(restored, tmp_path / "state")
    others = restored, pickle.loads(pickle.dumps(rig.controller)), copy.deepcopy(rig.controller)
    for _ in range(8):
        plans = [other.step(rig.measurement(), 250.0).plan for other in others]
        np.testing.assert_array_equal(plans, [rig.run(1)[0].plan] * 3)


def test_the_chosen_reference_survives():
    rig = Rig(optimise_reference=True)
    last = rig.run(5)[-1]
    twin = pickle.loads(pickle.dumps(rig.controller))
    assert twin.step(rig.measurement(), 250.0).t_ref == pytest.approx(last.t_ref, abs=0.5)


@pytest.mark.parametrize("change", [{"horizon": 8}, {"prediction": "euler"}, {"max_clusters": 2}])
def test_new_settings_keep_what_was_learnt(saved, change):
    rig, path = saved
    retuned = tc.Controller(rig.plant, replace(rig.settings, **change))
    tc.restore_state(retuned, path)
    decision = retuned.step(rig.measurement(), 250.0)
    assert decision.status == "converged"
    np.testing.assert_allclose(decision.efficiency / rig.plant.efficiency, 0.95, atol=0.01)


def test_any_damage_is_refused_and_changes_nothing(saved):
    rig, path = saved
    whole, rng = path.read_bytes(), np.random.default_rng(0)
    flipped = [
        whole[:at] + bytes([whole[at] ^ 4]) + whole[at + 1 :]
        for at in rng.integers(len(whole), size=60)
    ]
    for damaged in [*flipped, *(whole[:at] for at in range(0, len(whole), 97)), whole + b"\n"]:
        path.write_bytes(damaged)
        with pytest.raises(ValueError, match=r"cannot restore .*state: it is damaged"):
            tc.restore_state(rig.controller, path)
    assert rig.controller._save() == whole


@pytest.mark.parametrize("change", [{"loops": 3}, {"tube": False}, {"flow_limit": 2e-3}])
def test_another_plants_state_is_refused(saved, change):
    with pytest.raises(ValueError, match="another plant"):
        tc.restore_state(Rig(**{"loops": 2} | change).controller, saved[1])


def test_a_failed_save_leaves_the_earlier_file(saved, monkeypatch):
    rig, path = saved
    before = path.read_bytes()
    rig.run(1)

    def full_disk(_):
        raise OSError("No space left on device")

    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(OSError, match="No space"):
        tc.save_state(rig.controller, path)
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]


def test_a_file_of_version_1_still_restores(saved):
    rig, _ = saved
    restored = tc.Controller(rig.plant, rig.settings)
    tc.restore_state(restored, Path(__file__).parents[1] / "stored" / "state-1.bin")
    decision = restored.step(rig.measurement(), 250.0)
    assert decision.status == "converged"
    np.testing.assert_allclose(decision.flow, rig.run(1)[0].flow, rtol=0.01)
