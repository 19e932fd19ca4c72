import pytest

pytest.register_assert_rewrite("harness")


@pytest.fixture(params=["osqp", "native"])
def coordinator(request):
    return request.param
