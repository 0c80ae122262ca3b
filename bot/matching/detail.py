"""A scene's detail, at 30 bits for each tile and each word, and how far another scene agrees with it."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bot.matching.codes import Flags, Floats, Grey, cosines, frequencies, spectra_of
from bot.matching.lettering import find_words
from bot.matching.margins import Box, inside_margins
from bot.matching.opencv import cv2
from bot.matching.scene_features import SceneFeatures, spread
from bot.matching.signature import TILE_PIXELS, WORD, SceneSignature
from bot.matching.warps import Warp

# The bits of a stored tile.
_HAS_DETAIL = np.uint32(1 << 31)
_HAS_TEXT = np.uint32(1 << 30)
_SIGN_BITS = np.uint32(1) << np.arange(30, dtype=np.uint32)

# Tiles leave out the waves that run only down or only across: those are bars, borders and lines, which layouts share.
_TILE_FREQUENCIES = frequencies(len(_SIGN_BITS), lowest=1)
_WORD_FREQUENCIES = np.array([(down, across) for down in range(3) for across in range(2, 12)])
_TILE_TRANSFORM = cosines(TILE_PIXELS, _TILE_FREQUENCIES) / TILE_PIXELS
_WORD_TRANSFORM = cosines(TILE_PIXELS, _WORD_FREQUENCIES) / TILE_PIXELS
_TILE_WEIGHTS = np.hypot(*_TILE_FREQUENCIES.T)  # slow waves are the strongest in any picture, so they count for less

# The strength of a tile's detail, in grey levels (RMS).
_FLAT = 0.125
_FAINT = 0.5
_CLEAR = 1.5
_STRONG = 6

_MIN_TEXT_SHARE_OF_TILE = 0.1
_MIN_TILE_AGREEMENT = 0.6
_MIN_WORD_AGREEMENT = 0.7
_SPAN_STEPS = 50
_MAX_CORNER_SHIFT = 0.03  # of a side


class Tiles(NamedTuple):
    """How each tile of a remembered scene compares with the scene that is shown. Each field is a grid."""

    detailed: Flags
    lettered: Flags
    in_sight: Flags  # not cut off
    same: Flags
    changed: Flags  # detailed and in sight, but not the same
    erased: Flags  # changed to flat
    added: Flags  # flat, where the shown scene has strong detail


class Words(NamedTuple):
    """How many of a remembered scene's words are the same, or changed, in the scene that is shown."""

    total: int
    same: int
    changed: int


def detail_of(grey: Grey, tile_count: int, max_words: int) -> tuple[NDArray[np.uint32], NDArray[np.void]]:
    """A grid of tiles, each about square, and the words on it."""
    height, width = grey.shape
    rows = round(math.sqrt(tile_count * height / width))
    rows = min(max(2, rows), tile_count // 2)
    columns = tile_count // rows
    canvas = cv2.resize(grey, (columns * TILE_PIXELS, rows * TILE_PIXELS), interpolation=cv2.INTER_AREA)
    word_boxes = find_words(canvas)
    return _tiles(canvas, word_boxes), _words(canvas, word_boxes, max_words)


def count_detailed(tiles: NDArray[np.uint32]) -> int:
    """How many stored tiles are not flat."""
    return int(np.count_nonzero(tiles & _HAS_DETAIL))


class Overlay:
    """A shown scene, laid over a remembered one. It can be compared with any other that has the same grid."""

    def __init__(self, remembered: SceneSignature, shown: SceneFeatures, warp: Warp) -> None:
        rows, columns = remembered.tiles.shape
        self._warp = warp
        self._bounds = (0, 0, *shown.size)
        self._content_bounds = inside_margins(shown.grey)
        self.share_of_shown = warp.area / shown.grey.size  # how much of it the remembered scene takes up

        x, y = warp.grid(columns * TILE_PIXELS, rows * TILE_PIXELS)
        self._canvas = cv2.remap(shown.grey, x, y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
        spectra = spectra_of(_tile_squares(self._canvas), _TILE_TRANSFORM)
        self._spectra = spectra * _TILE_WEIGHTS
        self._strength = np.linalg.norm(spectra, axis=2)

        tops, lefts = np.indices((rows, columns)) * TILE_PIXELS
        self._tile_boxes = np.stack([lefts, tops, lefts + TILE_PIXELS, tops + TILE_PIXELS], axis=2)
        # A crop may have been given a border, which hides the rest and does not contradict it.
        self._in_sight = self._are_inside(self._tile_boxes, self._content_bounds).reshape(rows, columns)

    def score(self, remembered: SceneSignature) -> int:
        """How many more tiles agree than do not."""
        if remembered.tiles.shape != self._in_sight.shape:
            return 0
        counted = self._in_sight & ((remembered.tiles & _HAS_DETAIL) > 0)
        agrees = _agree(remembered.tiles, self._spectra, _MIN_TILE_AGREEMENT)
        return int((counted & agrees).sum() - (counted & ~agrees).sum())

    def compare_tiles(self, remembered: SceneSignature) -> Tiles:
        detailed = (remembered.tiles & _HAS_DETAIL) > 0
        agrees = self._agreeing_tiles(remembered)
        changed = self._in_sight & detailed & ~agrees
        return Tiles(
            detailed=detailed,
            lettered=detailed & ((remembered.tiles & _HAS_TEXT) > 0),
            in_sight=self._in_sight,
            same=self._in_sight & detailed & agrees,
            changed=changed,
            erased=changed & (self._strength < _FAINT),
            added=self._in_sight & ~detailed & (self._strength > _STRONG),
        )

    def compare_words(self, remembered: SceneSignature) -> Words:
        if not len(remembered.words):
            return Words(total=0, same=0, changed=0)
        in_sight = remembered.words[self._are_inside(remembered.words["box"], self._bounds)]
        spectra = _word_spectra(self._canvas, in_sight["box"])
        same = int(_agree(in_sight["signs"], spectra, _MIN_WORD_AGREEMENT).sum())
        return Words(total=len(remembered.words), same=same, changed=len(in_sight) - same)

    def hidden_tiles(self, remembered: SceneSignature) -> Flags:
        """The tiles that are cut off or show something else, whether or not they lie in the shown scene's margins."""
        detailed = (remembered.tiles & _HAS_DETAIL) > 0
        in_frame = self._are_inside(self._tile_boxes, self._bounds).reshape(detailed.shape)
        changed = detailed & ~self._agreeing_tiles(remembered)
        drawn_over = ~detailed & (self._strength > _STRONG)
        return np.asarray(~in_frame | changed | drawn_over)

    def visible_span(self, remembered: SceneSignature) -> float:
        """The share of the remembered scene's width that is shown, or of its height if that is less."""
        steps = (np.arange(_SPAN_STEPS) + 0.5) / _SPAN_STEPS
        places = self._warp(np.stack(np.meshgrid(steps, steps), axis=2))
        # A plain margin of the shown scene hides detail, but may well be the remembered scene's own.
        rows, columns = remembered.tiles.shape
        tiles = remembered.tiles[np.ix_((steps * rows).astype(int), (steps * columns).astype(int))]
        visible = np.where(
            tiles & _HAS_DETAIL, _are_within(places, self._content_bounds), _are_within(places, self._bounds)
        )
        return float(min(visible.any(axis=0).mean(), visible.any(axis=1).mean()))

    def fills_shown_scene(self) -> bool:
        """Whether the two scenes have the same corners, so that nothing was put around the remembered one."""
        corners = np.array([(0, 0), (1, 0), (0, 1), (1, 1)])
        shown_size = self._bounds[2:]
        return bool(np.abs(self._warp(corners) / shown_size - corners).max() <= _MAX_CORNER_SHIFT)

    def _agreeing_tiles(self, remembered: SceneSignature) -> Flags:
        agrees = _agree(remembered.tiles, self._spectra, _MIN_TILE_AGREEMENT)
        return np.asarray(agrees & (self._strength > _FLAT))

    def _are_inside(self, boxes: NDArray[np.integer], bounds: Box) -> Flags:
        """Which boxes of the canvas fall within `bounds` of the shown scene, but for a sixth of each side."""
        corners = boxes.reshape(-1, 4)[:, [[0, 1], [2, 1], [0, 3], [2, 3]]].astype(float)
        inner_corners = (2 * corners + corners.mean(axis=1, keepdims=True)) / 3
        canvas_size = self._canvas.shape[::-1]
        return np.asarray(_are_within(self._warp(inner_corners / canvas_size), bounds).all(axis=1))


def _are_within(places: Floats, box: Box) -> Flags:
    left, top, right, bottom = box
    x = places[..., 0]
    y = places[..., 1]
    return (left <= x) & (x <= right) & (top <= y) & (y <= bottom)


def _tiles(canvas: Grey, word_boxes: list[Box]) -> NDArray[np.uint32]:
    spectra = spectra_of(_tile_squares(canvas), _TILE_TRANSFORM)
    strength = np.linalg.norm(spectra, axis=2)
    has_detail = strength > np.clip(np.percentile(strength, 75) / 3, _FAINT, _CLEAR)

    text = np.zeros_like(canvas)
    for left, top, right, bottom in word_boxes:
        text[top:bottom, left:right] = 1
    has_text = _tile_squares(text).mean(axis=2) > _MIN_TEXT_SHARE_OF_TILE

    tiles = _signs(spectra) | _HAS_DETAIL
    tiles[has_text] |= _HAS_TEXT
    tiles[~has_detail] = 0
    return tiles


def _words(canvas: Grey, boxes: list[Box], max_count: int) -> NDArray[np.void]:
    chosen = spread(len(boxes), max_count)
    words = np.zeros(len(chosen), WORD)
    words["box"] = np.reshape(boxes, (-1, 4))[chosen]
    words["signs"] = _signs(_word_spectra(canvas, words["box"]))
    return words


def _tile_squares(canvas: Grey) -> Floats:
    """The pixels of each tile, flattened, by row and column."""
    rows = canvas.shape[0] // TILE_PIXELS
    columns = canvas.shape[1] // TILE_PIXELS
    squares = canvas.reshape(rows, TILE_PIXELS, columns, TILE_PIXELS).swapaxes(1, 2)
    return squares.reshape(rows, columns, -1).astype(np.float32)


def _word_spectra(canvas: Grey, boxes: NDArray[np.uint16]) -> Floats:
    squares = [
        cv2.resize(canvas[top:bottom, left:right], (TILE_PIXELS, TILE_PIXELS), interpolation=cv2.INTER_AREA)
        for left, top, right, bottom in boxes.tolist()
    ]
    flattened = np.array(squares, np.float32).reshape(-1, TILE_PIXELS * TILE_PIXELS)
    return spectra_of(flattened, _WORD_TRANSFORM)


def _signs(spectra: Floats) -> NDArray[np.uint32]:
    return np.asarray((spectra > 0) @ _SIGN_BITS, np.uint32)


def _agree(signs: NDArray[np.uint32], spectra: Floats, min_agreement: float) -> Flags:
    """Which spectra have the stored signs. A sign counts by its wave's strength, since any edit flips weak ones."""
    was_positive = signs[..., None] & _SIGN_BITS
    agreement = np.where(was_positive, spectra, -spectra).sum(axis=-1)
    return np.asarray(agreement > min_agreement * np.abs(spectra).sum(axis=-1))
