import os

import pytest

from tests.real_faces import FACES

os.environ["QT_QPA_PLATFORM"] = "offscreen"


@pytest.fixture(scope="session")
def faces():
    if not FACES.is_dir():
        pytest.skip("the real face sets are absent; point NRBMF_FACES at them")
    return FACES
