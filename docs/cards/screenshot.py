"""Any card as a picture, about as a phone shows it. It needs Chromium, and Noto's CJK fonts for those languages."""

import io
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image, ImageChops

from docs.cards.drawing import STYLE, draw

PHONE_WIDTH = 390
MARGIN = 14
MAX_HEIGHT = 2400
SCALE = 2


def grey_picture(_url):
    """Stands in for the file at any address."""
    file = io.BytesIO()
    Image.new("RGB", (400, 200), "grey").save(file, "PNG")
    return file.getvalue()


def save_picture(target, *cards, fetch=grey_picture):
    """Draw cards side by side into the PNG file `target`. `fetch` gives the bytes at a URL.

    A card is a `Card`, a received message, or a message's payload.
    """
    columns = [f"<div class=phone>{draw(_components_of(card), fetch)}</div>" for card in cards]
    width = PHONE_WIDTH * len(cards)
    page = f"<meta charset=utf-8><style>{STYLE} .phone {{ width: {PHONE_WIDTH - 2 * MARGIN}px }}</style>"
    _screenshot(page + "".join(columns), Path(target).resolve(), width)

    image = Image.open(target).convert("RGB")
    background = Image.new("RGB", image.size, image.getpixel((0, 0)))
    *_, bottom = ImageChops.difference(image, background).getbbox()
    image.crop((0, 0, SCALE * width, bottom + SCALE * MARGIN)).save(target, optimize=True)


def _components_of(card):
    if isinstance(card, dict):
        return card["components"]
    if hasattr(card, "to_components"):
        return card.to_components()
    return [part if isinstance(part, dict) else part.to_dict() for part in card.components]


def _screenshot(html, target, width):
    browser = shutil.which("chromium") or shutil.which("google-chrome")
    if browser is None:
        sys.exit("Chromium is not on PATH.")
    options = ["--headless", "--disable-gpu", "--no-first-run"]
    options += ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    options += [f"--force-device-scale-factor={SCALE}", f"--window-size={width + 200},{MAX_HEIGHT}"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.append("--no-sandbox")  # Chromium does not start as root otherwise.
    with tempfile.TemporaryDirectory() as folder:
        page = Path(folder, "card.html")
        page.write_text(html, "utf-8")
        command = [browser, *options, f"--user-data-dir={folder}", f"--screenshot={target}", page.as_uri()]
        subprocess.run(command, check=True, capture_output=True)
