"""A square of grey as the signs of its lowest frequencies, one bit each."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

type Grey = NDArray[Any]  # levels from 0 to 255; OpenCV does not say which type of number it returns
type Floats = NDArray[np.floating]
type Flags = NDArray[np.bool_]
type Codes = NDArray[np.uint64]
type Frequencies = NDArray[np.intp]  # pairs of numbers of half waves: down, and across

_MAX_HALF_WAVES = 12


def frequencies(count: int, *, skip: int = 0, lowest: int = 0) -> Frequencies:
    """`count` frequencies, from the slowest on. Neither number of a pair is under `lowest`."""
    half_waves = range(lowest, _MAX_HALF_WAVES)
    pairs = [(down, across) for down in half_waves for across in half_waves]
    pairs.sort(key=lambda pair: pair[0] ** 2 + pair[1] ** 2)
    return np.array(pairs[skip : skip + count])


def cosines(side: int, pairs: Frequencies) -> Floats:
    """The matrix that turns flattened squares into their strength at each of `pairs`."""
    down, across = np.cos(np.pi * pairs.T[..., None] * (np.arange(side) + 0.5) / side)
    waves = down[:, :, None] * across[:, None, :]
    return np.asarray(waves.reshape(len(pairs), -1).T * 2 / side, np.float32)


def spectra_of(squares: Floats, transform: Floats) -> Floats:
    """`squares @ transform`, on this thread. `@` would wake BLAS threads, whose spinning costs several times more."""
    return np.asarray(np.vecdot(squares[..., None, :], np.ascontiguousarray(transform.T)))


def pack(bits: Flags) -> Codes:
    """Each row of 64 as a number, with the first as its highest bit."""
    return np.packbits(bits).view(">u8").astype(np.uint64)


def mirror_mask(pairs: Frequencies) -> np.uint64:
    """The bits of a code that change when its square is mirrored."""
    is_odd_across = pairs[:, 1] % 2 == 1
    mask: np.uint64 = pack(is_odd_across)[0]
    return mask
