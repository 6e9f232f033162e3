"""Strict JSON."""

import json
from collections.abc import Mapping
from math import isfinite
from typing import Any

FORMAT = 1


def to_json(record: Mapping[str, Any]) -> str:
    """Unrounded, under the format's version number, with null for whatever is not a finite number."""
    return json.dumps(_plain({"format": FORMAT, **record}), indent=1, allow_nan=False)


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not isfinite(value) else value
