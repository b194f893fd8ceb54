import os
import shutil

import pytest

from tests.real_faces import FACES
from tests.released import RELEASE, THIRD_RELEASE
from tests.snapshots import write_snapshots
from tests.tiny_faces import write_tiny_faces

os.environ["QT_QPA_PLATFORM"] = "offscreen"
if os.name == "nt":  # where that platform finds no font by itself
    os.environ.setdefault("QT_QPA_FONTDIR", os.environ["WINDIR"] + "/Fonts")


@pytest.fixture(autouse=True)
def private_home(tmp_path_factory, monkeypatch):
    """No test reads or writes the user's own settings, projects or stored results."""
    monkeypatch.setenv("NRBMF_HOME", str(tmp_path_factory.mktemp("home")))


@pytest.fixture
def released_home(private_home):
    shutil.copytree(RELEASE / "home", os.environ["NRBMF_HOME"], dirs_exist_ok=True)


@pytest.fixture
def third_home(private_home):
    shutil.copytree(THIRD_RELEASE / "home", os.environ["NRBMF_HOME"], dirs_exist_ok=True)


@pytest.fixture(scope="session")
def faces():
    if not FACES.is_dir():
        pytest.skip("the real face sets are absent; point NRBMF_FACES at them")
    return FACES


@pytest.fixture
def tiny(tmp_path):
    return write_tiny_faces(tmp_path / "tiny")


@pytest.fixture
def snapshots(tmp_path):
    return write_snapshots(tmp_path / "snapshots")


def pytest_configure():
    """For the workers to come: one each has a core, and spinning BLAS threads would starve them."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
