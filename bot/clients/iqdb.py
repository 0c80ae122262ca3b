"""The signature by which IQDB, the index behind Danbooru's reverse search, knows a picture. Everything here blocks.

The method is that of Jacobs, Finkelstein and Salesin, "Fast Multiresolution Image Querying" (1995): each colour
plane's mean, and where its largest wavelet coefficients lie.
"""

import math
import struct

import numpy as np
from numpy.typing import NDArray
from PIL import Image

SIDE_PIXELS = 128
COEFFICIENTS_PER_PLANE = 40

_YIQ_FROM_RGB = np.array(
    [
        [0.299, 0.587, 0.114],
        [0.596, -0.275, -0.321],
        [0.212, -0.523, 0.311],
    ]
)
_LAYOUT = struct.Struct(f">3d{3 * COEFFICIENTS_PER_PLANE}h")  # the three means, then the three planes' positions

type Plane = NDArray[np.float64]


def iqdb_signature(picture: Image.Image) -> str:
    """The signature of `picture`, as Danbooru takes it in an address."""
    means: list[float] = []
    positions: list[int] = []
    for plane in _yiq_planes(picture):
        means.append(float(plane.mean()) / 256)
        positions += _largest_positions(haar_transform(plane))
    return f"iqdb_{_LAYOUT.pack(*means, *positions).hex()}"


def haar_transform(plane: Plane) -> Plane:
    """The orthonormal Haar transform: all the way along each row, and then along each column."""
    along_rows = _transform_rows(plane)
    return _transform_rows(along_rows.T).T


def _yiq_planes(picture: Image.Image) -> NDArray[np.float64]:
    # Danbooru indexes its thumbnails, which are on white. On black, a transparent drawing would not match itself.
    white = Image.new("RGBA", picture.size, "white")
    on_white = Image.alpha_composite(white, picture.convert("RGBA")).convert("RGB")
    square = on_white.resize((SIDE_PIXELS, SIDE_PIXELS), Image.Resampling.BOX)
    rgb = np.asarray(square, dtype=np.float64)
    yiq: NDArray[np.float64] = rgb @ _YIQ_FROM_RGB.T
    return np.moveaxis(yiq, -1, 0)


def _transform_rows(plane: Plane) -> Plane:
    transformed = plane.copy()
    width = plane.shape[1]
    while width > 1:
        left = transformed[:, 0:width:2]
        right = transformed[:, 1:width:2]
        sums = (left + right) / math.sqrt(2)
        differences = (left - right) / math.sqrt(2)
        transformed[:, :width] = np.hstack([sums, differences])
        width //= 2
    return transformed


def _largest_positions(coefficients: Plane) -> list[int]:
    """Where the largest coefficients are, counted row by row. A position is negated unless its value is positive."""
    values = coefficients.ravel()
    largest_first = np.argsort(-np.abs(values), kind="stable")
    largest_first = largest_first[largest_first != 0]  # position 0 only repeats the plane's mean
    positions = largest_first[:COEFFICIENTS_PER_PLANE]
    signed = np.where(values[positions] > 0, positions, -positions)
    return sorted(signed.tolist())
