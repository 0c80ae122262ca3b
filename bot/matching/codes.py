"""A square of grey as the signs of its lowest frequencies, one bit each."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Grey = NDArray[Any]  # levels from 0 to 255; OpenCV does not say which type of number it returns
Floats = NDArray[np.floating]
Codes = NDArray[np.uint64]


def frequencies(count: int, *, skip: int = 0, lowest: int = 0) -> NDArray[np.intp]:
    """`count` pairs of half waves, down and across, from the slowest on. Neither of a pair is under `lowest`."""
    pairs = [(down, across) for down in range(lowest, 12) for across in range(lowest, 12)]
    return np.array(sorted(pairs, key=lambda pair: pair[0] ** 2 + pair[1] ** 2)[skip : skip + count])


def cosines(side: int, pairs: NDArray[np.intp]) -> Floats:
    """The matrix that turns flattened squares into their strength at each of `pairs`."""
    down, across = np.cos(np.pi * pairs.T[..., None] * (np.arange(side) + 0.5) / side)
    return np.asarray((down[:, :, None] * across[:, None, :]).reshape(len(pairs), -1).T * 2 / side, np.float32)


def spectra_of(squares: Floats, transform: Floats) -> Floats:
    """`squares @ transform`, on this thread. `@` would wake BLAS threads, whose spinning costs several times more."""
    return np.asarray(np.vecdot(squares[..., None, :], np.ascontiguousarray(transform.T)))


def pack(bits: NDArray[np.bool_]) -> Codes:
    """Each row of 64 as a number, with the first as its highest bit."""
    return np.packbits(bits).view(">u8").astype(np.uint64)


def mirror_mask(pairs: NDArray[np.intp]) -> np.uint64:
    """The bits of a code that change when its square is mirrored."""
    return np.uint64(pack(pairs[:, 1] % 2 == 1)[0])
