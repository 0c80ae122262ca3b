"""Where each place of one picture is in another: a polynomial, which can shift, turn, stretch and slant."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

Places = NDArray[np.floating]  # x and y, along the last axis


@dataclass(frozen=True, eq=False)
class Warp:
    """From a place given in parts of a picture's width and height, to pixels of the other picture."""

    weights: NDArray[np.floating]  # of 1, x and y, and for a slant of xx, xy and yy

    @classmethod
    def whole(cls, size: tuple[int, int], *, mirrored: bool) -> Self:
        """Onto all of a picture of `size`."""
        width, height = size
        return cls(np.array([[width * mirrored - 0.5, -0.5], [-width if mirrored else width, 0], [0, height]]))

    @classmethod
    def fitted(cls, here: Places, there: Places, *, slanted: bool = False) -> Self:
        return cls(np.linalg.lstsq(_terms(here)[:, : 6 if slanted else 3], there)[0])

    def __call__(self, places: ArrayLike) -> NDArray[np.float32]:
        return np.asarray(_terms(np.asarray(places))[..., : len(self.weights)] @ self.weights, np.float32)

    @property
    def area(self) -> float:
        """About how many pixels of the other picture the first one covers."""
        left, right, top, bottom = self([(0, 0.5), (1, 0.5), (0.5, 0), (0.5, 1)])
        return abs(float(np.linalg.det([right - left, bottom - top])))

    def grid(self, width: int, height: int) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
        """The x and the y of every pixel, when the first picture has that size."""
        across, down = (np.vander((np.arange(side) + 0.5) / side, 3, increasing=True) for side in (width, height))
        powers = np.zeros((3, 3, 2))  # by the power of y, then of x
        powers[[0, 0, 1, 0, 1, 2], [0, 1, 0, 2, 1, 0]] = np.pad(self.weights, ((0, 6 - len(self.weights)), (0, 0)))
        x, y = ((down @ powers[..., axis]).astype(np.float32) @ across.T.astype(np.float32) for axis in (0, 1))
        return x, y


def _terms(places: Places) -> NDArray[np.floating]:
    x, y = places[..., 0], places[..., 1]
    return np.stack([np.ones_like(x), x, y, x * x, x * y, y * y], axis=-1)
