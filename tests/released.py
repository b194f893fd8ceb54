"""A home folder as release 1.0.0 left it, and what that release made of its content."""

import json
from pathlib import Path

RELEASE = Path(__file__).parent / "fixtures" / "release-1.0.0"
EXPECTED = json.loads((RELEASE / "expected.json").read_text())
RELEASED_MATCHERS = ("cosine", "discriminant", "robust")
