import pytest

from engine import load_dataset
from engine.experiments.results import in_order
from engine.experiments.runner import run_sweep
from tests.engine.experiments.samples import SWEEP, on, write_faces


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("NRBMF_HOME", str(tmp_path / "home"))
    return tmp_path / "home"


@pytest.fixture(scope="session")
def tiny(tmp_path_factory):
    return load_dataset(write_faces(tmp_path_factory.mktemp("data") / "tiny.npz"), (10, 8))


@pytest.fixture(scope="session")
def finished_folder(tmp_path_factory):
    return tmp_path_factory.mktemp("unbroken")


@pytest.fixture(scope="session")
def unbroken(tiny, finished_folder):
    return in_order(SWEEP, run_sweep(on(tiny, SWEEP), finished_folder))
