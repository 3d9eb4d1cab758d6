"""A set of results, in a zip or a folder. It may be someone else's, so nothing in it is trusted."""

import hashlib
import json
import stat
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import IO, Any

from claimflow.data.layout import MAX_EXPANSION, most_bytes
from claimflow.errors import ClaimflowError, listed
from claimflow.provenance.manifest import FORMAT_VERSION, MANIFEST

CHECKSUMS = "SHA256SUMS"
MAX_FILES = 200_000
MAX_READ_BYTES = 256 << 20
"""The most that is read into memory. Larger files are only streamed."""
_DAMAGE = (OSError, EOFError, ValueError, RuntimeError, zipfile.BadZipFile, zlib.error)
_SHAPE = {"results": dict, "inputs": list, "libraries": dict, "code": dict, "study": str}


class Damaged(ClaimflowError):
    """A file of the bundle is missing or cannot be read."""


def is_inside(name: str) -> bool:
    """Whether the name stays within the folder that it is unpacked in, on any system."""
    parts = PurePosixPath(name).parts
    return bool(parts) and not (name[0] == "/" or ".." in parts or "\\" in name or name[1:2] == ":")


class Bundle:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._zip: zipfile.ZipFile | None = None
        if path.is_dir():
            found = (file for file in path.rglob("*") if file.is_file() and not file.is_symlink())
            self.names = {file.relative_to(path).as_posix() for file in found}
            return
        try:
            self._zip = zipfile.ZipFile(path)
        except _DAMAGE as error:
            cause = getattr(error, "strerror", None) or "it is not a zip, or it was cut short"
            raise ClaimflowError(f"{path}: {cause}. Name an archive or a study's results folder.") from None
        self.names = self._checked(self._zip.infolist())

    def _checked(self, members: list[zipfile.ZipInfo]) -> set[str]:
        def refuse(cause: str) -> ClaimflowError:
            return ClaimflowError(f"{self.path}: {cause}. claimflow did not write it so; do not unpack it.")

        if len(members) > MAX_FILES or sum(member.file_size for member in members) > most_bytes(self.path):
            raise refuse(
                f"it has over {MAX_FILES:,} files, or expands to over {MAX_EXPANSION} times its size"
            )
        links = [member.filename for member in members if stat.S_ISLNK(member.external_attr >> 16)]
        if outside := links + [member.filename for member in members if not is_inside(member.filename)]:
            raise refuse(f"{listed(outside)} would lead outside its folder")
        counts = Counter(member.filename for member in members if not member.is_dir())
        if twice := [name for name, count in counts.items() if count > 1]:
            raise refuse(f"a second {listed(twice)} was added")
        return set(counts)

    @contextmanager
    def open(self, name: str) -> Iterator[IO[bytes]]:
        if name not in self.names:
            raise Damaged(
                f"{self.path}: it has no {name}. Only a complete run leaves a whole set of results."
            )
        try:
            with self._zip.open(name) if self._zip else (self.path / name).open("rb") as file:
                yield file
        except _DAMAGE as error:
            raise Damaged(f"{self.path}: {name} cannot be read: {error}.") from None

    def read(self, name: str) -> bytes:
        with self.open(name) as file:
            content = file.read(MAX_READ_BYTES + 1)
        if len(content) > MAX_READ_BYTES:
            raise Damaged(f"{self.path}: {name} is over {MAX_READ_BYTES:,} bytes, which no real one is.")
        return content

    def json(self, name: str) -> Any:
        try:
            return json.loads(self.read(name))
        except (ValueError, RecursionError):
            raise Damaged(f"{self.path}: {name} is damaged: it is not JSON.") from None

    def sha256(self, name: str) -> str | None:
        """None for a file that cannot be read."""
        try:
            with self.open(name) as file:
                return hashlib.file_digest(file, "sha256").hexdigest()  # type: ignore[call-overload]
        except Damaged:
            return None

    @cached_property
    def manifest(self) -> dict[str, Any]:
        found = self.json(MANIFEST)
        version = found.get("format_version") if isinstance(found, dict) else None
        if isinstance(version, int) and version > FORMAT_VERSION:
            raise ClaimflowError(
                f"{self.path}: its format version is {version}, from a newer claimflow. This one reads up to "
                f"version {FORMAT_VERSION}. Upgrade claimflow to open it."
            )
        if not (isinstance(version, int) and _well_formed(found)):
            raise Damaged(f"{self.path}: {MANIFEST} is damaged, or is not claimflow's.")
        return dict(found)

    def listed_files(self) -> dict[str, str]:
        """The hash of each file that the manifest says is here."""
        return dict(self.manifest.get("archive", {}).get("files", self.manifest["results"]))


def _well_formed(manifest: dict[str, Any]) -> bool:
    if not all(isinstance(manifest.get(key), kind) for key, kind in _SHAPE.items()):
        return False
    archive = manifest.get("archive", {"files": {}})
    texts = [
        manifest["results"],
        *manifest["inputs"],
        archive.get("files") if isinstance(archive, dict) else None,
    ]
    return all(
        isinstance(each, dict) and all(isinstance(v, str) for v in each.values()) for each in texts
    ) and all({"source", "file", "sha256"} <= set(entry) for entry in manifest["inputs"])


def checksums(files: dict[str, str]) -> bytes:
    """As `sha256sum --check` reads them, so that an archive can be checked with nothing installed."""
    return "".join(f"{sha}  {name}\n" for name, sha in sorted(files.items())).encode()
