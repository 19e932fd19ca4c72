"""Imports point one way, and a program that only controls loads nothing heavy."""

import ast
import re
import subprocess
import sys
import tomllib
from graphlib import TopologicalSorter
from importlib import import_module
from importlib.util import resolve_name
from pathlib import Path

import pytest

import troughctl

PACKAGE = Path(__file__).parents[1] / "python/troughctl"
# A part imports only itself and the layers below it. TYPES is every other top-level module.
TYPES = "plant, settings and other types"
LAYERS = [
    {"__main__"},
    {"cli"},
    {"__init__"},
    {"_api", "_version"},
    {"live"},
    {"report"},
    {"study"},
    {"simulation"},
    {"state"},
    {"weather", "control"},
    {"coordination"},
    {TYPES},
    {"_core"},
]
DEPTH = {part: depth for depth, layer in enumerate(LAYERS) for part in layer}
HEAVY = {"pandas", "sklearn", "matplotlib", "plotly", "pvlib", "asyncua", "dask", "casadi"}


def name_of(path):
    parts = path.relative_to(PACKAGE.parent).with_suffix("").parts
    return ".".join(parts).removesuffix(".__init__")


MODULES = {name_of(path): path for path in PACKAGE.rglob("*.py*") if path.suffix in (".py", ".pyi")}


def imported_by(module, nodes):
    """A public name counts as an import of the module that defines it."""
    package = ".".join(MODULES[module].parent.relative_to(PACKAGE.parent).parts)
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names if alias.name in MODULES)
        elif isinstance(node, ast.ImportFrom):
            source = resolve_name("." * node.level + (node.module or ""), package)
            for alias in node.names if source in MODULES else ():
                if source == "troughctl" and alias.name in troughctl.__all__:
                    yield getattr(troughctl, alias.name).__module__
                else:
                    yield inner if (inner := f"{source}.{alias.name}") in MODULES else source


def tree_of(module):
    return ast.parse(MODULES[module].read_text(encoding="utf-8"))


def part_of(module):
    part = [*module.split("."), "__init__"][1]
    return part if part in DEPTH or ((PACKAGE / part).is_dir() and part[0] != "_") else TYPES


def test_imports_point_one_way():
    edges = {
        (module, target)
        for module, path in MODULES.items()
        if path.suffix == ".py"
        for target in imported_by(module, ast.walk(tree_of(module)))
    }
    assert ("troughctl.control.controller", "troughctl._core") in edges
    assert not [
        (module, target)
        for module, target in sorted(edges)
        if part_of(module) != part_of(target) and DEPTH[part_of(module)] >= DEPTH[part_of(target)]
    ]


def test_no_modules_import_each_other_as_they_load():
    graph = {module: set(imported_by(module, tree_of(module).body)) for module in MODULES}
    assert set(TopologicalSorter(graph).static_order()) == set(MODULES)


def test_every_library_imported_is_declared():
    project = tomllib.loads((PACKAGE.parents[1] / "pyproject.toml").read_text("utf-8"))["project"]
    extras = project["optional-dependencies"]
    lines = project["dependencies"] + [
        line for name in re.findall(r"\w+", extras["all"][0])[1:] for line in extras[name]
    ]
    declared = {line.partition(">=")[0].replace("-", "_") for line in lines}
    used = set()
    for node in (node for module in MODULES for node in ast.walk(tree_of(module))):
        if isinstance(node, ast.Import):
            used.update(alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            used.add(node.module)
        elif isinstance(node, ast.Call) and getattr(node.func, "id", "") == "require":
            used.add(node.args[0].value)
    libraries = {name.partition(".")[0].replace("sklearn", "scikit_learn") for name in used}
    assert libraries - sys.stdlib_module_names - {"troughctl"} == declared


STEP = """
controller = tc.Controller(tc.Plant.acurex(2), tc.Settings(coordinator={!r}))
controller.step(tc.Measurement(time=0, t_out=[245, 246], t_in=170, t_ambient=25, dni=800), 250)
"""


@pytest.mark.parametrize(
    ("work", "also_absent"),
    [
        ("tc.Controller", {"scipy", "osqp"}),
        (STEP.format("native"), {"scipy", "osqp"}),
        (STEP.format("osqp"), set()),
    ],
    ids=["import", "native step", "osqp step"],
)
def test_controlling_loads_nothing_heavy(work, also_absent):
    script = f"import sys, troughctl as tc\n{work}\nprint(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    assert "troughctl._core" in loaded
    assert not loaded & (HEAVY | also_absent | {"troughctl.simulation", "troughctl.live"})


@pytest.mark.parametrize(
    ("command", "absent"),
    [
        *((name, {"numpy", "asyncio"}) for name in ("", "init", "report", "serve", "check")),
        *((name, {"scipy", "tqdm", "troughctl.report"}) for name in ("run", "sweep")),
    ],
)
def test_help_loads_only_what_it_describes(command, absent):
    script = "import sys\ntry: import troughctl.__main__\nfinally: print(*sys.modules)"
    words = subprocess.check_output([sys.executable, "-c", script, *command.split(), "--help"])
    loaded = set(words.decode(errors="replace").splitlines()[-1].split())
    assert "troughctl.cli" in loaded
    assert not loaded & (HEAVY | absent)


@pytest.mark.parametrize("package", ["", ".simulation", ".weather", ".study"])
def test_type_checkers_are_told_the_names_that_load_on_first_use(package):
    module = import_module(f"troughctl{package}")
    (branch,) = (node for node in tree_of(module.__name__).body if isinstance(node, ast.If))
    told = {
        alias.name: getattr(import_module(node.module), alias.name)
        for node in branch.body
        if isinstance(node, ast.ImportFrom)
        for alias in node.names
    }
    assert told == {name: getattr(module, name) for name in module.__all__}
    assert set(dir(module)) - {"__version__"} == set(told)
    assert not hasattr(module, "nothing")


CORE = PACKAGE.parents[1] / "src/trough_core"
C_LAYERS = ["include", "model", "solver", "control", "simulator", "binding"]


def test_the_core_s_includes_point_one_way_and_make_no_circle():
    graph = {
        path.relative_to(CORE).as_posix(): {
            name if "/" in name else f"include/{name}"
            for name in re.findall(r'#include "(.*)"', path.read_text("utf-8"))
        }
        for path in CORE.rglob("*.[ch]")
    }
    assert set(TopologicalSorter(graph).static_order()) == set(graph)
    layer = {name: C_LAYERS.index(name.partition("/")[0]) for name in graph}
    assert not [(a, b) for a, included in graph.items() for b in included if layer[b] > layer[a]]
