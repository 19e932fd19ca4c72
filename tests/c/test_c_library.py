"""The C library, as installed. Run with `pytest -n 0 -m c_library`; docs/c.md lists the tools."""

import os
import platform
import re
import subprocess
import sysconfig
from pathlib import Path

import numpy as np
import pytest
from c.builds import ROOT, SANITIZE, folder, setup_command
from c.replay import DEFAULTS, ONE_OF_EACH_TROUBLE, PATHS, record, replay
from rig import PRESETS

import troughctl as tc
from troughctl.settings import MAX_HORIZON

pytestmark = pytest.mark.c_library

_NOT_EMULATED = ",-x2apic,-tsc-deadline"  # or qemu warns of them
STACK_BOUND = 128 * 1024
WRAP = "-Wl,--wrap=malloc,--wrap=calloc,--wrap=realloc,--wrap=aligned_alloc"
CASES = [
    {"preset": preset, "tube": tube, "loops": 7} | extra
    for preset in PRESETS
    for tube in (False, True)
    for extra in ({}, {"max_clusters": 3}, {"loops": 1, "horizon": 1}, {"horizon": MAX_HORIZON})
]
AS_BUILT = {
    "loop-valves": {"built": {"loops": 5}},
    "subfields": {
        "built": {"loops": 7, "collectors": 16, "subfields": (0, 1, 0, 0, 2, 1, 0)},
        "horizon": 3,
        "overshoot": 2.0,
    },
}
each_case = pytest.mark.parametrize(
    "case",
    [pytest.param(case, id="-".join(map(str, case.values()))) for case in CASES]
    + [pytest.param({"preset": "recommended"} | case, id=name) for name, case in AS_BUILT.items()],
)


def run(*command, **variables):
    path = sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]
    environment = os.environ | {"PATH": path} | variables
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def install(config, name):
    prefix = config.cache.mkdir(f"c-{name}") / "prefix"
    run(*setup_command(name), f"--prefix={prefix}")
    run("rm", "-rf", prefix)
    run("meson", "install", "-C", folder(name))
    return prefix


def link(prefix, source, compiler, *flags):
    program = prefix.parent / Path(source).stem
    query = ["pkg-config", "--cflags", "--libs", "--static", "trough_core"]
    found = run(*query, PKG_CONFIG_PATH=str(prefix / "lib/pkgconfig")).split()
    run(compiler, "-std=c11", "-Wall", "-Werror", ROOT / source, "-o", program, *flags, *found)
    return program


def link_replay(prefix, compiler, *flags):
    return link(prefix, "tests/c/replay.c", compiler, "-pthread", WRAP, *flags)


@pytest.fixture(scope="module")
def prefix(pytestconfig):
    return install(pytestconfig, "native")


@pytest.fixture(scope="module")
def native(prefix):
    # Linked statically, so that an allocation inside libc or libm is counted too.
    return [link_replay(prefix, "cc", "-static")]


@pytest.fixture(scope="module")
def sanitized(pytestconfig):
    return [link_replay(install(pytestconfig, "sanitized"), "cc", *SANITIZE)]


@pytest.fixture(scope="module")
def aarch64(pytestconfig):
    prefix = install(pytestconfig, "aarch64")
    return ["qemu-aarch64", link_replay(prefix, "aarch64-linux-gnu-gcc", "-static")]


@pytest.fixture
def record_on(monkeypatch):
    def on(path, case):
        # From C, AVX-512 must be asked for by name.
        monkeypatch.setenv("TROUGHCTL_KERNELS", "avx2" if path == "fastest" else path)
        return record(path=path, **case)

    return on


def symbols(library, *flags):
    lines = run("nm", "--format=just-symbols", *flags, library).split()
    return {line.split("@")[0] for line in lines}


def test_it_installs_two_libraries_one_header_and_a_pkg_config_file(prefix):
    files = {str(f.relative_to(prefix)) for f in prefix.rglob("*.*") if not f.is_symlink()}
    assert files == {
        "include/trough_core.h",
        "lib/libtrough_core.a",
        f"lib/libtrough_core.so.{tc.__version__}",
        "lib/pkgconfig/trough_core.pc",
    }


def test_it_exports_the_header_s_functions_and_no_others(prefix):
    declared = re.findall(
        r"(?m)^TC_API .*?(tc_\w+)\(", (prefix / "include/trough_core.h").read_text()
    )
    assert symbols(prefix / "lib/libtrough_core.so", "-D", "--defined-only") == set(declared)
    linkable = symbols(prefix / "lib/libtrough_core.a", "-g", "--defined-only")
    assert not [name for name in linkable if not name.startswith("tc_")]


def test_it_calls_only_arithmetic_and_memory_copies(prefix):
    archive = prefix / "lib/libtrough_core.a"
    outside = symbols(archive, "--undefined-only") - symbols(archive, "--defined-only")
    harmless = "memcpy memmove memset memcmp ceil floor exp log pow sqrt cbrt fmin fmax"
    by_the_compiler = {"_GLOBAL_OFFSET_TABLE_", "__stack_chk_fail", "__memcpy_chk", "__memset_chk"}
    assert outside - by_the_compiler <= set(harmless.split())
    needed = re.findall(r"NEEDED +lib(\w+)", run("objdump", "-p", prefix / "lib/libtrough_core.so"))
    assert set(needed) == {"m", "c"}


def test_it_has_no_writable_globals(prefix):
    sections = run("size", "-A", prefix / "lib/libtrough_core.a")
    assert set(re.findall(r"(?m)^\.t?(?:data|bss) +(\d+)", sections)) == {"0"}


def test_the_example_closes_the_loop_on_the_shared_library(prefix):
    program = link(prefix, "examples/c/closed_loop.c", "cc", f"-Wl,-rpath,{prefix}/lib")
    time, _, t_out, _, efficiency, status = np.loadtxt(run(program).splitlines()[1:]).T
    assert t_out[time >= 5400] == pytest.approx(250, abs=0.1)
    assert efficiency[-1] == pytest.approx(0.9 * 0.6, abs=0.005)
    assert time[status != 0].tolist() == [4500]


@pytest.mark.parametrize("preset", PRESETS)
def test_the_default_settings_are_python_s(native, preset):
    settings = PRESETS[preset]()
    expected = {name: getattr(settings, name) or 0 for name in DEFAULTS if name != "euler"}
    expected["euler"] = settings.prediction == "euler"
    expected["overshoot"] = -1 if settings.overshoot is None else settings.overshoot
    assert replay(native, record(preset, steps=[0])).defaults == expected


def test_the_recording_exercises_every_feature():
    decisions = record("recommended", loops=7, max_clusters=3).decisions
    assert {"converged", "bad_reading", "pump_too_small"} <= {d.status for d in decisions}
    assert any(0 < d.defocus.max() < 1 and not d.faults for d in decisions)
    assert len(set(decisions[2].flow)) > len(set(decisions[2].labels))
    assert decisions[7].efficiency[0] != decisions[0].efficiency[0]
    assert {"t_out", "dni", "t_in", "time"} <= {f.signal for d in decisions for f in d.faults}
    assert "frozen" in {f.reason for d in decisions for f in d.faults}


def test_the_recording_as_built_exercises_every_new_member():
    decisions = record("recommended", **AS_BUILT["subfields"]).decisions
    signals = {f.signal for d in decisions for f in d.faults}
    assert {"t_collectors", "pyrheliometers", "defocus"} <= signals
    assert any(np.ptp(d.collector_defocus, axis=1).any() for d in decisions)
    assert decisions[-1].trim.any()


@each_case
@pytest.mark.parametrize("path", PATHS)
def test_python_s_answers_with_no_heap_and_a_bounded_stack(native, record_on, path, case):
    recording = record_on(path, case)
    answer = replay(native, recording)
    np.testing.assert_array_equal(answer.rows, recording.rows)
    assert answer.library_allocations == 0 < answer.allocations
    assert 1024 < answer.stack < STACK_BOUND * (2 if path == "avx512" else 1)


@pytest.mark.skipif(platform.machine() != "x86_64", reason="runs this machine's own build")
@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("tube", [False, True])
@pytest.mark.parametrize("processor", ["Nehalem", "IvyBridge,+fma"])
def test_no_avx2_means_the_portable_path(native, monkeypatch, preset, tube, processor):
    monkeypatch.setenv("TROUGHCTL_KERNELS", "portable")
    recording = record(preset, path="avx512" if tube else "fastest", tube=tube, loops=7)
    answer = replay(["qemu-x86_64", "-cpu", processor + _NOT_EMULATED, *native], recording)
    # With every loop at its least flow, any high price is optimal, and rounding picks among them.
    for step, decision in enumerate(recording.decisions):
        if tube and decision.status == "pump_too_small":
            prices = np.isin(recording.rows[step], decision.price[decision.price > 0])
            answer.rows = answer.rows.copy()
            answer.rows[step, prices] = recording.rows[step, prices]
    # Without fused multiply-adds, libm's pow rounds differently.
    np.testing.assert_allclose(answer.rows, recording.rows, rtol=1e-7 if tube else 0)


@each_case
def test_aarch64_gives_the_same_answers(aarch64, record_on, case):
    if case.get("horizon") == MAX_HORIZON:  # emulated arithmetic is slow
        case = case | {"steps": ONE_OF_EACH_TROUBLE, "loops": 2}
    recording = record_on("portable", case)
    answer = replay(aarch64, recording)
    np.testing.assert_allclose(answer.rows, recording.rows, rtol=1e-9, atol=1e-12)
    assert answer.library_allocations == 0
    assert answer.stack < STACK_BOUND


@pytest.mark.parametrize("horizon", range(1, MAX_HORIZON + 1))
@pytest.mark.parametrize("preset", PRESETS)
def test_the_sanitizers_find_nothing(sanitized, record_on, preset, horizon):
    case = {"preset": preset, "horizon": horizon, "loops": 5, "tube": horizon % 2 == 1}
    case["max_clusters"] = 2 if horizon % 4 > 1 else None
    if horizon > 8:
        case |= {"steps": ONE_OF_EACH_TROUBLE, "loops": 3}
    # The paper's horizon has kernels of its own.
    for path in PATHS if horizon == 5 else [list(PATHS)[horizon % 3]]:
        assert np.isfinite(replay(sanitized, record_on(path, case)).rows).all()


@pytest.mark.parametrize("name", AS_BUILT)
@pytest.mark.parametrize("path", PATHS)
def test_the_sanitizers_find_nothing_as_built(sanitized, record_on, path, name):
    case = {"preset": "recommended", "steps": (0, 1, 5, 8, 13, 14, 15, 16, 31, 34, 35, 57)}
    assert np.isfinite(replay(sanitized, record_on(path, case | AS_BUILT[name])).rows).all()
