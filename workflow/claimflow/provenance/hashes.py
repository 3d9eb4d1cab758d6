"""SHA-256 of files, cached by what the file system says of them, and writes that are whole or absent."""

import hashlib
import json
import os
import time
from pathlib import Path
from typing import Any

# A file changed within one tick of its clock could keep its ctime, so a fresh file's hash is not kept.
SETTLED_NS = 2_000_000_000


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def read_json(path: Path) -> Any:
    """None for a file that is missing or damaged."""
    try:
        return json.loads(path.read_bytes())
    except (OSError, ValueError):
        return None


def write_json(value: Any, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        partial.write_text(json.dumps(value, indent=1, sort_keys=True) + "\n", encoding="utf-8")
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


class Cache:
    """Hashes of files, and anything else that follows from a hash."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._old: dict[str, Any] = read_json(path) or {}
        self._used: dict[str, Any] = {}

    def sha256(self, path: Path) -> str | None:
        """None if there is no such file. ctime, unlike mtime, cannot be set back."""
        try:
            found = path.stat()
            key = f"{found.st_dev}:{found.st_ino}:{found.st_size}:{found.st_ctime_ns}:{found.st_mtime_ns}"
            if time.time_ns() - found.st_ctime_ns < SETTLED_NS:
                return sha256(path)
            return str(self.remember(key, lambda: sha256(path)))
        except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
            return None

    def remember(self, key: str, compute: Any) -> Any:
        if key not in self._used:
            self._used[key] = self._old[key] if key in self._old else compute()
        return self._used[key]

    def save(self) -> None:
        if self._used != self._old:
            write_json(self._used, self._path)
