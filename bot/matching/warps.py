"""Where each place of one picture is in another: shifted, turned, stretched, bent or seen at an angle."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bot.matching.codes import Floats

type Places = NDArray[np.floating]  # x and y, along the last axis

_LINEAR_TERMS = 3
_QUADRATIC_TERMS = 6
# The powers of x and y in each term of a polynomial: 1, x, y, xx, xy, yy.
_X_POWERS = np.array([0, 1, 0, 2, 1, 0])
_Y_POWERS = np.array([0, 0, 1, 0, 1, 2])


@dataclass(frozen=True, eq=False)
class Warp:
    """From a place given in fractions of a picture's width and height, to pixels of the other picture.

    It is a polynomial, divided by the distance from the camera if the picture is seen at an angle.
    """

    weights: Floats  # for each term, its weight in x and in y
    tilt: tuple[float, float] = (0, 0)  # how much the distance, which starts at 1, grows across and down the picture

    @classmethod
    def whole(cls, size: tuple[int, int], *, mirrored: bool) -> Self:
        """Onto all of a picture of `size`."""
        width, height = size
        if mirrored:
            return cls(np.array([[width - 0.5, -0.5], [-width, 0], [0, height]]))
        return cls(np.array([[-0.5, -0.5], [width, 0], [0, height]]))

    @classmethod
    def affine(cls, sources: Places, targets: Places) -> Self:
        """The best fit that keeps parallel lines parallel."""
        weights, *_ = np.linalg.lstsq(_terms(sources, _LINEAR_TERMS), targets)
        return cls(weights)

    @classmethod
    def quadratic(cls, sources: Places, targets: Places) -> Self:
        """The best fit that may bend a little."""
        weights, *_ = np.linalg.lstsq(_terms(sources, _QUADRATIC_TERMS), targets)
        return cls(weights)

    @classmethod
    def perspective(cls, homography: Floats) -> Self:
        """From OpenCV's 3 by 3 matrix, whose last number is 1."""
        weights = homography[:2, [2, 0, 1]].T
        return cls(weights, (float(homography[2, 0]), float(homography[2, 1])))

    def __call__(self, places: ArrayLike) -> NDArray[np.float32]:
        places = np.asarray(places)
        polynomial = _terms(places, len(self.weights)) @ self.weights
        distances = 1 + places @ self.tilt
        return np.asarray(polynomial / distances[..., None], np.float32)

    @property
    def axes(self) -> Floats:
        """The picture's width and its height, through its middle, as vectors in the other picture."""
        left, right, top, bottom = self([(0, 0.5), (1, 0.5), (0.5, 0), (0.5, 1)])
        return np.array([right - left, bottom - top])

    @property
    def area(self) -> float:
        """About how many pixels of the other picture this one covers."""
        return abs(float(np.linalg.det(self.axes)))

    def grid(self, width: int, height: int) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
        """The x and the y of every pixel, when the picture has that size. It is far faster than warping each."""
        x = (np.arange(width, dtype=np.float32) + 0.5) / width
        y = (np.arange(height, dtype=np.float32) + 0.5) / height
        x_factors = (x ** _X_POWERS[: len(self.weights), None]).astype(np.float32)
        y_factors = y[:, None] ** _Y_POWERS[: len(self.weights)]
        warped_x = (y_factors * self.weights[:, 0]).astype(np.float32) @ x_factors
        warped_y = (y_factors * self.weights[:, 1]).astype(np.float32) @ x_factors
        if any(self.tilt):
            tilt_across, tilt_down = self.tilt
            distances = 1 + tilt_across * x + tilt_down * y[:, None]
            warped_x /= distances
            warped_y /= distances
        return warped_x, warped_y


def _terms(places: Places, count: int) -> Floats:
    x = places[..., 0]
    y = places[..., 1]
    return np.stack([np.ones_like(x), x, y, x * x, x * y, y * y][:count], axis=-1)
