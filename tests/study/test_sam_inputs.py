"""Plants from SAM's inputs: against arithmetic by hand, a measured receiver, and SAM's design."""

import json
import shutil
from math import inf
from pathlib import Path

import numpy as np
import pytest

import troughctl as tc
from troughctl.live.config import load_config
from troughctl.live.rehearsal.files import write_certificates
from troughctl.materials import ptr70_loss
from troughctl.study import build_study, open_document

ROOT = Path(__file__).parents[2]
FILE = ROOT / "examples/sam_inputs.json"
INPUTS = json.loads(FILE.read_text("utf-8"))
TWO_TYPES = {key: 2 * x for key, x in INPUTS.items() if isinstance(x, list) and len(x) == 1}
TWO_TYPES |= {"trough_loop_control": [4, 1, 1, 4, 1, 1, 3, 2, 1, 2, 2, 1, 1], "epsilon_3_12": 0.4}


def plant_of(*without, **changes):
    return tc.Plant.from_sam({k: x for k, x in INPUTS.items() if k not in without} | changes)


def loss(curve, t, ambient=25.0):
    return np.polyval(curve.above_ambient[::-1], t - ambient) + np.polyval(curve.absolute[::-1], t)


def test_a_flat_file_gives_its_plant():
    plant = tc.Plant.from_sam(FILE)
    # 10 MW at about 2.1 MW a loop
    assert (plant.loops, plant.collectors, plant.mirror_area, plant.length) == (5, 4, 3280, 600)
    assert plant.efficiency[0] == pytest.approx(0.85791 * 0.85801, rel=1e-4)
    assert (plant.t_min, plant.t_design, plant.t_max) == (290, 390, 400)
    assert plant.flow_max == pytest.approx(10 / 767.8, rel=1e-3)
    assert plant.tube.metal_capacity == 9000
    assert plant.operation == tc.Operation(
        t_delivery=320, t_freeze=120, warming_rate=inf, stow_elevation=12, stow_wind=20
    )
    assert [plant.steam_generator._inlet(t) for t in (320, 400)] == [290, 290]
    assert tc.Plant.from_sam(FILE, loops=40).headers.volume > plant.headers.volume
    assert plant_of(use_solar_mult_or_aperture_area=1, specified_total_aperture=1e4).loops == 4
    assert "storage (tshours)" in tc.Plant.notes_on_sam(FILE)[-1]


def test_groups_older_names_and_equal_types_give_the_same_plant():
    plant = plant_of()
    assert tc.Plant.from_sam({"SolarField": INPUTS, "Outputs": {"nLoops": 99}}) == plant
    assert plant_of(**TWO_TYPES) == plant
    older = {"SCAInfoArray": [[1, 1]] * 4, "nLoops": 5, "V_hdr_min": 2, "V_hdr_max": 3}
    older |= {"IamF0": [1], "IamF1": [0.05], "IamF2": [-0.18]}
    older |= {"epsilon_3_11": np.transpose(INPUTS["epsilon_3_11"])}
    newer = [key for key in INPUTS if key.startswith(("V_hdr", "IAM", "trough", "specified"))]
    assert plant_of(*newer, **older) == plant


def test_a_sound_receiver_loses_what_a_measured_one_does_and_a_spoilt_one_more():
    sound = plant_of(HCE_FieldFrac=[[1, 0]]).heat_loss
    for t in (250, 300, 350, 400):
        # A steel fin of about 0.2 W/K holds each 4 m of tube, and is no part of the receiver.
        brackets = 0.05 * (t - 25)
        assert loss(sound, t) - brackets == pytest.approx(loss(ptr70_loss(0, 3), t), rel=0.1)
    assert loss(sound, 25) == pytest.approx(0, abs=1)
    same = {"HCE_FieldFrac": [[0, 1]], "epsilon_3_12": INPUTS["epsilon_3_11"]}
    airy, bare = (plant_of(**same, GlazingIntactIn=[[1, glass]]).heat_loss for glass in (1, 0))
    assert 1.5 * loss(sound, 340) < loss(airy, 340) < loss(bare, 340) / 3


def test_the_design_loss_serves_only_without_the_coating():
    stated = {"Design_loss": [[300, 300]]}
    assert plant_of(**stated).heat_loss == plant_of().heat_loss
    assert loss(plant_of("epsilon_3_11", **stated).heat_loss, 340) == pytest.approx(300)


def test_a_user_s_fluid_and_each_of_the_library_s():
    rows = [[t, 1.6 + t / 500, 950 - t, 1 / t**1.3, 0, 0.12, 0] for t in range(100, 451, 50)]
    fluid = plant_of(Fluid=50, field_fl_props=rows).fluid
    assert np.polyval(fluid.heat_capacity[::-1], 300) == pytest.approx(2200)
    assert np.polyval(fluid.density[::-1], 300) == pytest.approx(650)
    cool = {"T_loop_in_des": 150, "T_loop_out": 190, "T_startup": 160}
    assert len({plant_of(Fluid=n, **cool).fluid for n in (*range(18, 25), 29, 30, 31)}) == 10


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"tilt": 20}, "tilt is 20°"),
        (TWO_TYPES | {"A_aperture": [820, 500]}, r"mixes collector types \[1, 2\]"),
        ({"Flow_type": [[2, 2]]}, "Flow_type asks for flow round a plug"),
        ({"opt_model": 1}, "opt_model"),
        ({"Fluid": 4}, "Fluid 4 is none of"),
        ({"Fluid": 50, "field_fl_props": [[0]]}, "field_fl_props must be"),
        ({"trough_loop_control": None}, "not the inputs of a physical trough"),
        ({"trough_loop_control": [4, 1, 1, 1]}, "trough_loop_control does not list"),
        ({"trough_loop_control": [1, 3, 1, 1]}, r"IAM_matrix has no IAM_matrix\[2\]\[0\]"),
        ({"D_2": [[66, 66]]}, r"D_2\[0\]\[0\] must be from"),
        ({"HCE_FieldFrac": [[0.5, 0.1]]}, "must add up to 1"),
        ({"Row_Distance": "wide"}, "Row_Distance must be numbers"),
        ({"T_fp": None}, "T_fp is missing"),
        ({"epsilon_3_11": [[100, 6.4], [200, 7]]}, "epsilon_3_11 must be"),
        ({"custom_sf_pipe_sizes": 1, "sf_rnr_diams": [[-1]]}, "sf_rnr_diams must be 2 values"),
        ({"P_ref": None}, "say how many loops"),
    ],
)
def test_what_cannot_be_modelled_or_read_is_refused_by_file_and_key(changes, message, tmp_path):
    (file := tmp_path / "mine.json").write_text(json.dumps(INPUTS | changes), "utf-16")
    with pytest.raises(ValueError, match=rf"mine\.json: .*{message}"):
        tc.Plant.from_sam(file)


def test_a_scenario_changes_sam_s_plant_and_its_results_run_without_the_file(tmp_path):
    copy = Path(shutil.copy(FILE, tmp_path))
    lines = f'version = 1\n[plant]\nsam = "{copy.name}"\nloops = 2\nefficiency = 0.7\n'
    (scenario := tmp_path / "field.toml").write_text(lines + "[plant.operation]\nstow_wind = 15\n")
    plant = build_study(open_document(scenario, {}), compared=False).scenario.plant
    assert (plant.efficiency, plant.operation.stow_wind) == ((0.7, 0.7), 15)
    assert plant.headers == tc.Plant.from_sam(FILE, loops=2).headers
    result = tc.run(scenario, hours=0.1, coordinator="native", out=tmp_path / "out")
    assert set(tc.Plant.notes_on_sam(FILE)) <= set(result.notes)
    copy.unlink()
    assert build_study(open_document(tmp_path / "out", {}), compared=False).scenario.plant == plant
    with pytest.raises(ValueError, match=r"field\.toml.*3.*sam_inputs\.json: there is no such"):
        tc.run(scenario)
    with pytest.raises(ValueError, match="sam or a preset"):
        tc.run({"plant": {"sam": FILE, "preset": "commercial"}})


def test_a_tag_file_finds_sam_s_inputs_beside_it(tmp_path):
    shutil.copy(FILE, tmp_path)
    write_certificates(tmp_path, "127.0.0.1")
    tags = (ROOT / "tests/stored/tags-1.toml").read_text("utf-8")
    assert 'preset = "acurex-tube"' in tags
    (tmp_path / "tags.toml").write_text(
        tags.replace('preset = "acurex-tube"', f'sam = "{FILE.name}"')
    )
    assert load_config(tmp_path / "tags.toml").plant.mirror_area == 3280


@pytest.mark.parametrize(
    "changes", [{}, {"FieldConfig": 4, "Row_Distance": 20}, {"FieldConfig": 6, "P_ref": 200}]
)
def test_the_plant_has_the_size_and_the_pipes_of_sam_s_design(changes):
    sam = pytest.importorskip("PySAM.TroughPhysical").default("PhysicalTroughSingleOwner")
    weather = ROOT.parent / "shared/data/sam/daggett_tmy.csv"
    if not weather.is_file():
        pytest.skip("SAM needs the shared weather file")
    for key, value in (changes | {"file_name": str(weather), "time_stop": 3600}).items():
        sam.value(key, value)
    inputs = sam.export()
    sam.execute()
    plant, design = tc.Plant.from_sam(inputs), sam.Outputs
    assert plant.loops == design.nLoops
    assert plant.efficiency[0] == pytest.approx(design.loop_optical_efficiency)
    assert plant.headers.pressure_drop == pytest.approx(1e5 * design.dP_sf_SS, rel=0.1)
    sizes = {
        f"sf_{short}_{what}": getattr(design, f"pipe_{kind}_{what}")
        for short, kind in (("rnr", "runner"), ("hdr", "header"))
        for what in ("diams", "lengths")
    }
    piped = tc.Plant.from_sam(inputs | sizes | {"custom_sf_pipe_sizes": 1}).headers
    # SAM rounds each runner up to a standard size, which adds up to a third to its volume.
    assert plant.headers.volume == pytest.approx(piped.volume, rel=0.1)
