import numpy as np
import pytest
from harness import decide
from reference import draw

from troughctl import _core


@pytest.mark.parametrize("kind", ["sunny", "budget", "cloud", "step"])
@pytest.mark.parametrize("loops", [1, 3, 37])
def test_every_width_gives_the_same_plan(kind, loops, monkeypatch):
    plans = []
    for path in ("scalar", "portable", "avx2", "avx512"):
        monkeypatch.setenv("TROUGHCTL_KERNELS", path)
        plans.append(decide(draw(kind, loops, 5), coordinator="native").plan)
    np.testing.assert_allclose(plans[1:], [plans[0]] * 3, rtol=0, atol=1e-10)


def test_a_path_can_be_forced(monkeypatch):
    monkeypatch.setenv("TROUGHCTL_KERNELS", "scalar")
    assert _core.vector_path() == "scalar"
    monkeypatch.setenv("TROUGHCTL_KERNELS", "sse")
    with pytest.raises(ValueError, match="TROUGHCTL_KERNELS"):
        _core.vector_path()
