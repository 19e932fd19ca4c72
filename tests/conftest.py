import os
import shutil

import pytest

pytest.register_assert_rewrite("harness")

# Each worker has a core, so a library's extra threads would only spin against the other worker.
for _name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(_name, "1")

# Started last, one of these would leave the other worker idle for a minute.
LONG_FILES = {"test_live.py", "test_docs.py", "test_report_browser.py", "test_sweep.py"}


def pytest_configure(config):
    # Otherwise xdist hands out the files with the most tests first.
    config.option.loadscopereorder = False


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: item.path.name not in LONG_FILES)


@pytest.fixture(params=["osqp", "native"])
def coordinator(request):
    return request.param


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
    found = filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome")))
    if (executable := next(found, None)) is None:
        pytest.skip("no chromium or google-chrome on the PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=executable)
