"""The chart in `/scan status`: what moderators decided, by score."""

import io
from collections.abc import Mapping, Sequence

from PIL import Image, ImageDraw, ImageFont

from bot.moderation.review.track_record import Band

# A phone shows it at under half this width. It has its own background, so it reads the same in every theme.
WIDTH, MARGIN, ROW, BAR, TEXT = 720, 24, 44, 30, 28
BARS_FROM, BARS_TO = 200, 520
BACKGROUND, SHADE, INK, FAINT = "#1e1f22", "#35373c", "#f2f3f5", "#b5bac1"
CONFIRMED, MARKED_SAFE = "#3d8bfd", "#ffc857"  # apart in lightness too, for colour-blind readers


def draw_chart(bands: Mapping[str, Sequence[Band]]) -> bytes:
    """A PNG with a bar for each band of each classifier."""
    rows = 1 + sum(1 + len(own) for own in bands.values())
    image = Image.new("RGB", (WIDTH, rows * ROW + (len(bands) + 2) * MARGIN // 2), BACKGROUND)
    pen = ImageDraw.Draw(image)
    pen.font = ImageFont.load_default(TEXT)
    longest = max(band.agreement.total for own in bands.values() for band in own)
    y = (MARGIN + ROW) // 2
    _legend(pen, y)
    for classifier, own in bands.items():
        y += ROW + MARGIN // 2
        pen.text((MARGIN, y), f"{classifier} score", INK, anchor="lm")
        pen.text((WIDTH - MARGIN, y), "confirmed", FAINT, anchor="rm")
        for band in own:
            y += ROW
            _band(pen, y, band, longest)
    out = io.BytesIO()
    image.save(out, "PNG")
    return out.getvalue()


def describe_chart(bands: Mapping[str, Sequence[Band]]) -> str:
    """The chart's alt text, with the same figures."""
    sentences = [
        f"{classifier}: {', '.join(f'{_share(band)} at {_scores(band)}' for band in own if band.agreement.total)}."
        for classifier, own in bands.items()
    ]
    return " ".join(["Bar chart of flags that moderators confirmed, by score. The rest were marked safe.", *sentences])


def _legend(pen: ImageDraw.ImageDraw, y: int) -> None:
    x = MARGIN
    for label, colour in (("confirmed", CONFIRMED), ("marked safe", MARKED_SAFE), ("would delete", SHADE)):
        pen.rectangle((x, y - BAR // 2, x + BAR, y + BAR // 2), colour, FAINT if colour == SHADE else None)
        pen.text((x + BAR + 10, y), label, INK, anchor="lm")
        x += BAR + round(pen.textlength(label)) + 2 * MARGIN


def _band(pen: ImageDraw.ImageDraw, y: int, band: Band, longest: int) -> None:
    if band.deletable:
        pen.rectangle((MARGIN // 2, y - ROW // 2, WIDTH - MARGIN // 2, y + ROW // 2), SHADE)
    ink = INK if band.agreement.total else FAINT
    pen.text((MARGIN, y), _scores(band), ink, anchor="lm")
    pen.text((WIDTH - MARGIN, y), _share(band), ink, anchor="rm")
    x = BARS_FROM
    for count, colour in ((band.agreement.confirmed, CONFIRMED), (band.agreement.marked_safe, MARKED_SAFE)):
        if count:
            length = max(6, (BARS_TO - BARS_FROM) * count // longest)  # one mistake among hundreds still shows
            pen.rectangle((x, y - BAR // 2, x + length - 1, y + BAR // 2), colour)
            x += length


def _scores(band: Band) -> str:
    return f"{band.low:.2f} to {band.high:.2f}"


def _share(band: Band) -> str:
    return f"{band.agreement.confirmed} of {band.agreement.total}" if band.agreement.total else "none"
