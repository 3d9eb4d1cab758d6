"""Whether an archive's files are the ones that were put in it."""

import re
from contextlib import suppress

from claimflow.archive.bundle import CHECKSUMS, Bundle, Damaged, checksums
from claimflow.provenance.manifest import MANIFEST

# A results folder has these beside what its manifest lists.
WORKING_FILES = (".work/", "logs/", "provenance/", "previous/")


def faults(bundle: Bundle) -> dict[str, str]:
    """`changed`, `added` or `removed`, by file.

    The manifest and the list of checksums vouch for each other.
    """
    summed = _summed(bundle)
    try:
        expected, is_archive = bundle.listed_files(), "archive" in bundle.manifest
    except Damaged:
        if not summed:
            raise
        expected, is_archive = {}, True
    found = {}
    if MANIFEST in summed and bundle.sha256(MANIFEST) != summed[MANIFEST]:
        expected = summed
    elif is_archive or bundle.path.is_file():
        whole = checksums(expected | {MANIFEST: bundle.sha256(MANIFEST) or ""})
        if CHECKSUMS not in bundle.names or checksums(summed) != whole or bundle.read(CHECKSUMS) != whole:
            found[CHECKSUMS] = "changed" if CHECKSUMS in bundle.names else "removed"
    for name, sha in expected.items():
        if bundle.sha256(name) != sha:
            found[name] = "changed" if name in bundle.names else "removed"
    for name in bundle.names - {*expected, MANIFEST, CHECKSUMS}:
        if is_archive or not name.startswith(WORKING_FILES):
            found[name] = "added"
    return dict(sorted(found.items()))


def _summed(bundle: Bundle) -> dict[str, str]:
    with suppress(Damaged):
        lines = re.findall(r"^([0-9a-f]{64})  (.+)$", bundle.read(CHECKSUMS).decode(errors="replace"), re.M)
        return {name: sha for sha, name in lines}
    return {}
