"""Differences between two sets of settings, in the user's terms."""

from collections.abc import Iterator
from typing import Any

_NOUNS = {
    "factors": "factor",
    "models": "model",
    "clusters": "cluster",
    "plans": "plan",
    "reserves": "reserve",
}


def differences(old: Any, new: Any, key: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Any, Any]]:
    """Each key at which they differ, with both values. None is a key that is absent."""
    if isinstance(old, dict) and isinstance(new, dict):
        for name in sorted({*old, *new}):
            yield from differences(old.get(name), new.get(name), (*key, name))
    elif old != new:
        yield key, old, new


def describe(old: Any, new: Any) -> list[str]:
    """Such as `factor driver_age changed`, or `cleaning.max_exposure changed`."""
    found = []
    for key, before, after in differences(old, new):
        key = key[1:] if key[0] in ("study", "model", "cluster", "plan", "reserve") and len(key) > 1 else key
        verb = "added" if before is None else "removed" if after is None else "changed"
        if key[0] in _NOUNS and len(key) > 1:
            found.append(f"{_NOUNS[key[0]]} {key[1]} {verb if len(key) == 2 else 'changed'}")
        else:
            found.append(f"{'.'.join(key)} {verb}")
    return list(dict.fromkeys(found))
