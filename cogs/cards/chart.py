"""The chart in `/scan status`: what moderators decided, by score. It has figures only, so it suits every language."""

import io
from collections.abc import Mapping, Sequence

from PIL import Image, ImageDraw, ImageFont

from bot.moderation.review.track_record import Band

# In pixels. A phone shows the chart at under half this size.
WIDTH = 720
MARGIN = 24
ROW_HEIGHT = 44
BAR_HEIGHT = 30
FONT_SIZE = 28
BARS_LEFT = 200
MAX_BAR_LENGTH = 320
MIN_BAR_LENGTH = 6  # so that one mistake among hundreds still shows

# The chart has its own background, so it reads the same in every theme.
BACKGROUND = "#1e1f22"
SHADE = "#35373c"
INK = "#f2f3f5"
FAINT_INK = "#b5bac1"
# These two also differ in lightness, for colour-blind readers.
CONFIRMED = "#3d8bfd"
MARKED_SAFE = "#ffc857"


def draw_chart(bands: Mapping[str, Sequence[Band]]) -> bytes:
    """A PNG with a row for each band, and a gap between one classifier's bands and the next one's."""
    all_bands = [band for group in bands.values() for band in group]
    largest_total = max(band.agreement.total for band in all_bands)
    height = len(all_bands) * ROW_HEIGHT + len(bands) * MARGIN
    image = Image.new("RGB", (WIDTH, height), BACKGROUND)
    pen = ImageDraw.Draw(image)
    pen.font = ImageFont.load_default(FONT_SIZE)

    top = MARGIN // 2
    for group in bands.values():
        for band in group:
            _draw_row(pen, top, band, largest_total)
            top += ROW_HEIGHT
        top += MARGIN

    png = io.BytesIO()
    image.save(png, "PNG")
    return png.getvalue()


def _draw_row(pen: ImageDraw.ImageDraw, top: int, band: Band, largest_total: int) -> None:
    agreement = band.agreement
    middle = top + ROW_HEIGHT // 2
    if band.deletable:
        pen.rectangle((MARGIN // 2, top, WIDTH - MARGIN // 2, top + ROW_HEIGHT), SHADE)

    ink = INK if agreement.total else FAINT_INK
    pen.text((MARGIN, middle), f"{band.low:.2f} - {band.high:.2f}", ink, anchor="lm")
    pen.text((WIDTH - MARGIN, middle), f"{agreement.confirmed} / {agreement.total}", ink, anchor="rm")

    left = BARS_LEFT
    for count, colour in ((agreement.confirmed, CONFIRMED), (agreement.marked_safe, MARKED_SAFE)):
        if count:
            length = max(MIN_BAR_LENGTH, MAX_BAR_LENGTH * count // largest_total)
            pen.rectangle((left, middle - BAR_HEIGHT // 2, left + length - 1, middle + BAR_HEIGHT // 2), colour)
            left += length
