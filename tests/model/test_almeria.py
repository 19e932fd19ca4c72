import pytest

from bench.control import almeria


@pytest.mark.skipif(not almeria.DATA.is_dir(), reason="the measured collector's data is absent")
def test_tube_fitted_on_one_day_predicts_the_others():
    found = almeria.fit()
    assert found.plant.efficiency[0] == pytest.approx(0.684, rel=0.1), "far from the published one"
    for name in almeria.OTHER_DAYS:
        misses = almeria.misses(found)[name]
        assert len(misses) > 3000
        assert almeria.rms(misses) < 0.8
