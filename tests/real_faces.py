"""Where the real face sets are, for the tests and benchmarks that can use them."""

import os
from pathlib import Path

FACES = Path(os.environ.get("NRBMF_FACES", Path(__file__).parents[2] / "shared" / "faces"))
PICTURES = FACES.parent / "pictures"  # other things than faces

# The split and image size under which each set's figures are quoted.
REFERENCE_SETS = {
    "georgia_tech": ("first:8", (80, 60)),
    "london": ("match:neutral*", (80, 80)),
}
# The whole photographs, which are framed at 80 x 64, and their splits.
SNAPSHOT_SETS = {"lfw": "first:10", "georgia_tech_uncropped": "first:8"}
