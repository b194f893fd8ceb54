"""Bringing the manifest of format 1 up to date. Later formats only add keys and arrays."""

from typing import Any


def upgraded(manifest: dict[str, Any]) -> dict[str, Any]:
    try:
        return _from_format_1(manifest) if manifest["format"] == 1 else manifest
    except (KeyError, TypeError) as error:
        raise ValueError("its manifest is incomplete or holds a value of the wrong type") from error


def _from_format_1(manifest: dict[str, Any]) -> dict[str, Any]:
    source, recognizer = manifest["provenance"], manifest["recognizer"]
    recipe = {
        **source["dataset"],
        **manifest["settings"],
        **{name: source[name] for name in ("split_seed", "same_conditions")},
        **{name: recognizer[name] for name in ("matcher", "false_accept") if recognizer},
        "split": source["split_spec"],
        "after": source["earlier"],
        "representation": manifest["representation"],
    }
    fitted = recognizer is not None
    return manifest | {
        "recipe": recipe,
        "title": source["title"],
        "gallery": recognizer,
        "fitted": fitted,
    }
