"""Home folders and model files as three releases left them, and what each made of its content."""

import json
from pathlib import Path

RELEASE = Path(__file__).parent / "fixtures" / "release-1.0.0"
EXPECTED = json.loads((RELEASE / "expected.json").read_text())
LATER_RELEASE = RELEASE.with_name("release-d4bbd4c")
LATER_EXPECTED = json.loads((LATER_RELEASE / "expected.json").read_text())
THIRD_RELEASE = RELEASE.with_name("release-6436ad0")
THIRD_EXPECTED = json.loads((THIRD_RELEASE / "expected.json").read_text())
RELEASED_MATCHERS = ("cosine", "discriminant", "robust")
