import gc
import os
from pathlib import Path

import pytest
from hypothesis import settings

# Tests run on every core, and the references' threads would then spin waiting for each other.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
gc.set_threshold(50_000)  # as the command does, to sweep the libraries less often

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_setupnodes():
    # A worker is sent its folder's name in UTF-8, and on Windows would read that in the code page.
    os.environ["PYTHONIOENCODING"] = "utf-8"


@pytest.fixture(autouse=True, scope="session")
def usual_encoding():
    """The commands under test get the encoding that a user's would."""
    os.environ.pop("PYTHONIOENCODING", None)


@pytest.fixture(autouse=True, scope="session")
def private_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        own = tmp_path_factory.getbasetemp()
        shared = (
            own.parent if "PYTEST_XDIST_WORKER" in os.environ else own
        )  # by the workers of this run alone
        patch.setenv("TRIAGE_CACHE_DIR", str(shared / "cache"))
        patch.setenv("TRIAGE_DATA_DIR", str(tmp_path_factory.mktemp("data")))
        yield


@pytest.fixture(scope="session")
def field_data():
    """The folder of published field data, whose licences keep it out of this repository."""
    beside = Path(__file__).resolve().parents[2] / "shared" / "data"
    folder = Path(os.environ.get("TRIAGE_FIELD_DATA") or beside)
    if not folder.is_dir():
        pytest.skip("the published field data is absent; TRIAGE_FIELD_DATA names its folder")
    return folder
