"""Seeds that depend on nothing but the study's seed and a name."""

import hashlib


def derive_seed(seed: int, name: str) -> int:
    return int.from_bytes(hashlib.sha256(f"{seed}:{name}".encode()).digest()[:4], "big")
