import pytest
from PIL import Image, ImageOps

from bot.imaging.fingerprint import Index, fingerprint, probes
from bot.imaging.picture import flatten
from tests.imaging.conftest import picture_of
from tests.stage import art

ORIGINALS = [art.calm((800, 600)) for _ in range(12)]
INDEX = Index([(str(number), fingerprint(picture_of(image).cover)) for number, image in enumerate(ORIGINALS)])
EDITS = {
    "re-encoded": lambda image: art.saved(image, "JPEG", quality=40),
    "resized": lambda image: image.resize((200, 150)),
    "mirrored": ImageOps.mirror,
    "cropped by 2%": lambda image: image.crop((16, 12, 784, 588)),
    "cropped by 5%": lambda image: image.crop((40, 30, 760, 570)),
    "cropped on one side": lambda image: image.crop((0, 0, 800, 572)),
    "mirrored and cropped": lambda image: ImageOps.mirror(image.crop((30, 0, 800, 600))),
    "a later frame": lambda image: art.animation([art.calm(image.size), image], "WEBP"),
}


@pytest.mark.parametrize("edit", EDITS.values(), ids=EDITS)
def test_a_copy_finds_its_own_entry(edit):
    assert [INDEX.find(probes(picture_of(edit(image)))) for image in ORIGINALS[:4]] == ["0", "1", "2", "3"]


def test_other_pictures_find_nothing():
    assert not any(INDEX.find(probes(picture_of(art.calm((80, 60))))) for _ in range(100))
    assert Index([]).find(probes(picture_of(art.calm()))) is None


@pytest.mark.parametrize("background", [(255, 255, 255), (0, 0, 0)])
def test_transparent_art_is_found_once_it_has_been_flattened(background):
    sticker = art.calm().convert("RGBA")
    sticker.paste((0, 0, 0, 0), (0, 0, 150, 200))
    index = Index([("sticker", fingerprint(picture_of(sticker).cover))])
    assert index.find(probes(picture_of(flatten(sticker, background)))) == "sticker"


@pytest.mark.parametrize(
    "flat", [Image.new("RGB", (300, 200), "teal"), Image.new("RGBA", (9, 9)), Image.linear_gradient("L")]
)
def test_flat_pictures_have_no_fingerprint(flat):
    picture = picture_of(flat)
    assert fingerprint(picture.cover) == probes(picture) == b""


def test_stored_fingerprints_keep_their_meaning():
    """Blocklists hold these bytes, so a change to the hash needs a migration that cannot be written."""
    fractal = Image.effect_mandelbrot((300, 200), (-1.6, -0.4, 0.6, 1.1), 30).convert("RGB")
    stored = bytes.fromhex("de1ccc0b0e8b1b3737e18da1f3c9f0ee09802a4e804a1dbb513be7de643c3d78")
    assert Index([("fractal", stored)]).find(probes(picture_of(fractal))) == "fractal"
