"""Randomness that is the same on every computer and in every process."""

import hashlib

import numpy as np


def generator(*keys: object) -> np.random.Generator:
    digest = hashlib.sha256("\0".join(map(str, keys)).encode("utf-8", "replace")).digest()
    return np.random.default_rng(int.from_bytes(digest[:16], "big"))
