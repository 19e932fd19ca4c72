import numpy as np
import pytest
from harness import decide
from reference import draw


@pytest.mark.parametrize("kind", ["budget", "cloud"])
def test_any_number_of_threads_gives_the_same_bits(kind):
    one, *more = (decide(draw(kind, 6301, 0), coordinator="native", threads=n) for n in (1, 2, 3))
    assert one.status == "converged"
    for other in more:
        np.testing.assert_array_equal(other.plan, one.plan)
