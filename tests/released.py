"""Home folders as two releases left them, and what each made of its content."""

import json
from pathlib import Path

RELEASE = Path(__file__).parent / "fixtures" / "release-1.0.0"
EXPECTED = json.loads((RELEASE / "expected.json").read_text())
LATER_RELEASE = RELEASE.with_name("release-d4bbd4c")
LATER_EXPECTED = json.loads((LATER_RELEASE / "expected.json").read_text())
RELEASED_MATCHERS = ("cosine", "discriminant", "robust")
