"""A picture's detail, at 30 bits for each tile and each word, and how far another picture agrees with it."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bot.matching.codes import Floats, Grey, cosines, frequencies, spectra_of
from bot.matching.lettering import find_words
from bot.matching.looks import Look, spread
from bot.matching.margins import inside_margins
from bot.matching.opencv import cv2
from bot.matching.signature import TILE, WORD, View
from bot.matching.warps import Warp

Flags = NDArray[np.bool_]

_DETAILED, _LETTERED = np.uint32(1 << 31), np.uint32(1 << 30)
_BITS = np.uint32(1) << np.arange(30, dtype=np.uint32)
# Without the waves that run only down or only across: those are bars, borders and lines, which layouts share.
_TILE_WAVES = frequencies(len(_BITS), lowest=1)
_WORD_WAVES = np.array([(down, across) for down in range(3) for across in range(2, 12)])
_TILE_TRANSFORM, _WORD_TRANSFORM = (cosines(TILE, waves) / TILE for waves in (_TILE_WAVES, _WORD_WAVES))
_EVEN_OUT = np.hypot(*_TILE_WAVES.T)  # slow waves are the strongest in any picture
_FAINT, _CLEAR, _STRONG = 0.5, 1.5, 6  # grey levels (RMS)
_TILE_AGREES, _WORD_AGREES = 0.6, 0.7


class Tiles(NamedTuple):
    """Grids over the remembered picture."""

    detailed: Flags
    lettered: Flags
    same: Flags
    changed: Flags  # detailed and in sight, but not the same
    missing: Flags  # changed to flat
    added: Flags  # flat, where the other picture has strong detail


class Words(NamedTuple):
    """Counts of the remembered picture's words."""

    total: int
    same: int
    changed: int


def detail_of(grey: Grey, tile_count: int, most_words: int) -> tuple[NDArray[np.uint32], NDArray[np.void]]:
    """A grid of tiles, each about square, and the words on it."""
    height, width = grey.shape
    rows = min(max(2, round(math.sqrt(tile_count * height / width))), tile_count // 2)
    canvas = cv2.resize(grey, (tile_count // rows * TILE, rows * TILE), interpolation=cv2.INTER_AREA)
    boxes, written = find_words(canvas), np.zeros_like(canvas)
    for left, top, right, bottom in boxes:
        written[top:bottom, left:right] = 1

    spectra = spectra_of(_squares(canvas), _TILE_TRANSFORM)
    strength = np.linalg.norm(spectra, axis=2)
    detailed = strength > np.clip(np.percentile(strength, 75) / 3, _FAINT, _CLEAR)
    tiles = (_signs(spectra) | _DETAILED | (_squares(written).mean(axis=2) > 0.1) * _LETTERED) * detailed

    words = np.zeros(min(len(boxes), most_words), WORD)
    words["box"] = np.reshape(boxes, (-1, 4))[spread(len(boxes), most_words)]
    words["signs"] = _signs(_word_spectra(canvas, words["box"]))
    return tiles, words


class Overlay:
    """A look, laid over a remembered view. It can be compared with any view that has the same grid."""

    def __init__(self, view: View, look: Look, warp: Warp) -> None:
        rows, columns = view.tiles.shape
        self._warp, self._bounds = warp, (0, 0, *look.size)
        self.filled = warp.area / look.grey.size  # how much of the look the view takes up
        sources = warp.grid(columns * TILE, rows * TILE)
        self._canvas = cv2.remap(look.grey, *sources, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
        spectra = spectra_of(_squares(self._canvas), _TILE_TRANSFORM)
        self._spectra, self._strength = spectra * _EVEN_OUT, np.linalg.norm(spectra, axis=2)
        y, x = np.indices((rows, columns)) * TILE
        boxes = np.stack([x, y, x + TILE, y + TILE], axis=2)
        # A crop may have been given a border, which hides the rest and does not contradict it.
        self._in_sight = self._inside(boxes, inside_margins(look.grey)).reshape(rows, columns)

    def score(self, view: View) -> int:
        """How many more tiles agree than do not."""
        if view.tiles.shape != self._in_sight.shape:
            return 0
        counted = self._in_sight & (view.tiles >= _DETAILED)
        return int(2 * (_agree(view.tiles, self._spectra, _TILE_AGREES) & counted).sum() - counted.sum())

    def tiles(self, view: View) -> Tiles:
        detailed = view.tiles & _DETAILED > 0
        agrees = _agree(view.tiles, self._spectra, _TILE_AGREES) & (self._strength > _FAINT / 4)
        return Tiles(
            detailed=detailed,
            lettered=detailed & (view.tiles & _LETTERED > 0),
            same=self._in_sight & detailed & agrees,
            changed=self._in_sight & detailed & ~agrees,
            missing=self._in_sight & detailed & ~agrees & (self._strength < _FAINT),
            added=self._in_sight & ~detailed & (self._strength > _STRONG),
        )

    def words(self, view: View) -> Words:
        if not len(view.words):
            return Words(0, 0, 0)
        seen = view.words[self._inside(view.words["box"], self._bounds)]
        same = int(_agree(seen["signs"], _word_spectra(self._canvas, seen["box"]), _WORD_AGREES).sum())
        return Words(len(view.words), same, len(seen) - same)

    def _inside(self, boxes: NDArray[np.integer], bounds: tuple[int, ...]) -> Flags:
        """Which boxes of the canvas fall within `bounds` of the look, but for a sixth of each side."""
        corners = boxes.reshape(-1, 4)[:, [[0, 1], [2, 1], [0, 3], [2, 3]]].astype(float)
        places = self._warp((2 * corners + corners.mean(axis=1, keepdims=True)) / 3 / self._canvas.shape[::-1])
        return np.asarray(((bounds[:2] <= places) & (places <= bounds[2:])).all(axis=(1, 2)))


def count_detailed(tiles: NDArray[np.uint32]) -> int:
    return int(np.count_nonzero(tiles & _DETAILED))


def _squares(canvas: Grey) -> Floats:
    rows, columns = (side // TILE for side in canvas.shape)
    return canvas.reshape(rows, TILE, columns, TILE).swapaxes(1, 2).reshape(rows, columns, -1).astype(np.float32)


def _word_spectra(canvas: Grey, boxes: NDArray[np.uint16]) -> Floats:
    words = [canvas[top:bottom, left:right] for left, top, right, bottom in boxes.tolist()]
    squares = np.array([cv2.resize(word, (TILE, TILE), interpolation=cv2.INTER_AREA) for word in words], np.float32)
    return spectra_of(squares.reshape(-1, TILE * TILE), _WORD_TRANSFORM)


def _signs(spectra: Floats) -> NDArray[np.uint32]:
    return np.asarray((spectra > 0) @ _BITS, np.uint32)


def _agree(signs: NDArray[np.uint32], spectra: Floats, least: float) -> Flags:
    """Each sign counts by its wave's strength, so the weak ones, which any edit flips, count for little."""
    signed = np.where(signs[..., None] & _BITS, spectra, -spectra)
    return np.asarray(signed.sum(axis=-1) > least * np.abs(spectra).sum(axis=-1))
