"""Differences between two sets of settings, in the user's terms."""

from collections.abc import Iterator
from typing import Any

from claimflow.errors import listed
from claimflow.provenance.folder import Record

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


def own_reasons(record: Record, now: Record) -> list[str]:
    """What differs in a job's own settings, raw files, code and libraries."""
    reasons = describe(record["settings"], now["settings"])
    for key in dict.fromkeys(key[0] for key, _, _ in differences(record["raw"], now["raw"])):
        table, _, lookup = key.partition(".")
        reasons.append(f"a lookup file of the {table} changed" if lookup else f"the {table} file changed")
    # A file or library that only one side has came or went with a setting or an import, which is reported.
    edited = [key[0] for key, old, new in differences(record["code"], now["code"]) if old and new]
    reasons += [f"the code changed ({listed(edited, 3)})"] if edited else []
    upgraded = differences(record["libraries"], now["libraries"])
    return reasons + [f"{key[0]} went from {old} to {new}" for key, old, new in upgraded if old and new]
