"""What the comparison with general solvers says when it goes without acados."""

import subprocess
from types import SimpleNamespace

import pytest

from bench.peers import acados_install


def test_acados_is_missing_if_pip_cannot_install_it(monkeypatch, tmp_path):
    monkeypatch.setattr(acados_install, "CACHE", tmp_path)
    monkeypatch.setattr(acados_install, "FOLDER", tmp_path / "acados")
    monkeypatch.setattr(subprocess, "run", lambda *_, **__: SimpleNamespace(returncode=1))
    runs, note = acados_install.find(quick=False)
    assert not runs
    assert note.startswith("acados is missing")


def test_a_quick_run_installs_nothing(monkeypatch):
    monkeypatch.setattr(acados_install, "install", pytest.fail)
    runs, note = acados_install.find(quick=True)
    assert not runs
    assert note.startswith("acados is missing")
