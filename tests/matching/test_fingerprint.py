import pytest
from PIL import Image, ImageOps

from bot.imaging.decode import decode, inspect
from bot.imaging.picture import flatten
from bot.matching.fingerprint import Index, fingerprint, lookup_hashes
from tests.stage import art


def picture_of(source):
    return decode(inspect(art.saved(source)))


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
    assert [INDEX.find(lookup_hashes(picture_of(edit(image)))) for image in ORIGINALS[:4]] == ["0", "1", "2", "3"]


def test_other_pictures_find_nothing():
    assert not any(INDEX.find(lookup_hashes(picture_of(art.calm((80, 60))))) for _ in range(100))
    assert Index([]).find(lookup_hashes(picture_of(art.calm()))) is None


@pytest.mark.parametrize("background", [(255, 255, 255), (0, 0, 0)])
def test_transparent_art_is_found_once_it_has_been_flattened(background):
    sticker = art.calm().convert("RGBA")
    sticker.paste((0, 0, 0, 0), (0, 0, 150, 200))
    index = Index([("sticker", fingerprint(picture_of(sticker).cover))])
    assert index.find(lookup_hashes(picture_of(flatten(sticker, background)))) == "sticker"


@pytest.mark.parametrize(
    "flat", [Image.new("RGB", (300, 200), "teal"), Image.new("RGBA", (9, 9)), Image.linear_gradient("L")]
)
def test_flat_pictures_have_no_fingerprint(flat):
    picture = picture_of(flat)
    assert fingerprint(picture.cover) == lookup_hashes(picture) == b""


def test_stored_fingerprints_keep_their_meaning():
    """Blocklists hold these bytes, so a change to the hash needs a migration that cannot be written."""
    fractal = Image.effect_mandelbrot((300, 200), (-1.6, -0.4, 0.6, 1.1), 30).convert("RGB")
    stored = bytes.fromhex(
        "de1ccc0b0e8b1b3737e18da1f3c9f0ee09802a4e804a1dbb513be7de643c3d78"
        "de1ccc0b0e8b1b6337c189f0f1d9b8ee69806e4e004ad1ca03b7e75f650e2d7b"
        "de1cdc130c831a63218199f0f9591eb5f98c6ec6185af34b01be27556dc96e5b"
        "de1cce4b4e8b012337e181e07339b8eec9c0684f806e2198417a67dfedae2d3f"
        "de1ccc0b0ee3196737e38cb1f1c99fee09c12e4f004b5d821119f4a1e60ebd7b"
        "de1ccc030e8b1b363be38da1fdc9f0f629806c4e80c9dd9a9697e79c661c2d70"
        "de1ccc0a4e8b1b6337858ddb93c1f0ee1b802a46824a9c7bd337875e653c2e79"
    )
    assert Index([("fractal", stored)]).find(lookup_hashes(picture_of(fractal))) == "fractal"
