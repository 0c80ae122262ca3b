"""The bytes that a picture is remembered by."""

import numpy as np

MAGIC = b"PVM\x01"
POINTS = 200
SCENE = np.dtype([("xy", "<u2", (POINTS, 2)), ("codes", "u1", (POINTS, 32)), ("size", "<u2", 2), ("tiles", "<u8", 64)])


def is_description(data: bytes) -> bool:
    return is_new(data) or is_fingerprint(data)


def is_outdated(data: bytes) -> bool:
    return not data or is_fingerprint(data)


def is_fingerprint(data: bytes) -> bool:
    return len(data) in (224, 448)


def is_new(data: bytes) -> bool:
    return data.startswith(MAGIC) and 4 < len(data) <= 32_000 and (len(data) - 4) % SCENE.itemsize == 0
