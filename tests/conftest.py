import gc
import os
from contextlib import closing
from pathlib import Path

import pytest

# As in a worker: one thread keeps sums reproducible, and tests that run side by side out of each other's way.
for library in ("OMP", "OPENBLAS", "MKL"):
    os.environ.setdefault(f"{library}_NUM_THREADS", "1")

# One cache for all workers, or Hypothesis would read this checkout's source anew in each.
os.environ.setdefault("HYPOTHESIS_STORAGE_DIRECTORY", str(Path(__file__).parents[1] / ".hypothesis"))

# As in the command: the collector would walk the libraries and the collected tests again and again.
gc.set_threshold(50_000)


def pytest_collection_finish():
    gc.freeze()


@pytest.fixture(scope="session")
def nursery():
    from tests.nursery import Nursery
    from verify.running import local

    usual = os.environ | local._ENVIRONMENT
    # The second process of a restart has another hash seed.
    with (
        closing(Nursery(local.launch, usual | {"PYTHONHASHSEED": "1"})) as second,
        closing(Nursery(second.launch, usual)) as first,
    ):
        yield first


@pytest.fixture(autouse=True)
def _forked_workers(request, nursery):
    """An end-to-end test starts its workers as a user's run does, and so does any test in a subprocess."""
    with pytest.MonkeyPatch.context() as patch:
        if not request.node.get_closest_marker("end_to_end"):
            patch.setattr("verify.running.local.launch", nursery.launch)
        yield
