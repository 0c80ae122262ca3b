"""A video's decoded frames as a player shows them: in shape, turned or mirrored, and in sRGB."""

import struct

import av
import numpy as np
from av.video.reformatter import VideoReformatter
from PIL import Image

from bot.imaging.hdr import Signal
from bot.imaging.scenes import changes, sampling
from bot.imaging.shrink import plain, target_size


class FrameShrinker:
    """Shrinks the frames of one track. Setting a scaler up costs more than using it, so each is kept."""

    def __init__(self, pixel_aspect: float) -> None:
        self._pixel_aspect = pixel_aspect
        self._grid_scaler = VideoReformatter()
        self._frame_scaler = VideoReformatter()

    def grid(self, frame: av.VideoFrame) -> changes.Grid:
        """The tiny version by which frames are compared."""
        side = 2 * changes.GRID_SIDE  # the scaler gives two neighbouring pixels one colour
        tiny = self._grid_scaler.reformat(frame, side, side, "rgba", interpolation="AREA", threads=1)
        return changes.Grid(Image.fromarray(tiny.to_ndarray()).reduce(2))

    def shrunk(self, frame: av.VideoFrame) -> Image.Image:
        """The small version that is classified."""
        shown_width = max(1, round(frame.width * self._pixel_aspect))
        width, height = target_size((shown_width, frame.height), sampling.MAX_FRAME_PIXELS)
        signal = Signal(frame.color_primaries, frame.color_trc)
        layout = "rgba" if signal.is_srgb else "rgba64le"
        small = self._frame_scaler.reformat(frame, width, height, layout, interpolation="AREA", threads=1)
        pixels = np.array(small.to_ndarray())
        if signal.is_srgb:
            image = Image.fromarray(pixels)
        else:
            image = signal.to_srgb(pixels)
        return _turned(plain(image), frame)


def _turned(image: Image.Image, frame: av.VideoFrame) -> Image.Image:
    """Apply the display matrix, to the nearest quarter turn. `frame.rotation` would take a mirror for half a turn."""
    matrix = frame.side_data.get("DISPLAYMATRIX")
    if matrix is None:
        return image
    x_from_x, y_from_x, _, x_from_y, y_from_y = struct.unpack_from("=5i", bytes(matrix))
    if abs(y_from_x) > abs(x_from_x):
        image = image.transpose(Image.Transpose.TRANSPOSE)
        across = x_from_y
        down = y_from_x
    else:
        across = x_from_x
        down = y_from_y
    if across < 0:
        image = image.transpose(Image.Transpose.FLIP_LEFT_RIGHT)
    if down < 0:
        image = image.transpose(Image.Transpose.FLIP_TOP_BOTTOM)
    return image
