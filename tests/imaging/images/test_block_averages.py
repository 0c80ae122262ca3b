from itertools import pairwise

import pytest
import pyvips
from hypothesis import given, settings
from PIL import Image, ImageStat

from bot.imaging.decode import decode, inspect_with_cost
from bot.imaging.images import block_averages, jpeg
from tests.imaging.conftest import picture_of, refusals_allowed
from tests.imaging.images.test_odd_files import PROGRESSIVE, damaged
from tests.imaging.test_panels import PANEL, page
from tests.imaging.test_shrink import difference
from tests.stage import art


def by_pillow(image, **options):
    return art.saved(image, "JPEG", progressive=True, **options)


def by_mozjpeg(image):
    """Its scans each hold one component."""
    return pyvips.Image.new_from_buffer(art.saved(image), "").jpegsave_buffer(interlace=True, optimize_scans=True)


@pytest.mark.parametrize(
    "save",
    [
        lambda image: by_pillow(image, subsampling="4:4:4", quality=98),
        lambda image: by_pillow(image, subsampling="4:2:2"),
        lambda image: by_pillow(image, subsampling="4:2:0", restart_marker_blocks=7),
        lambda image: by_pillow(image.convert("L")),
        by_mozjpeg,
    ],
    ids=["full colour", "4:2:2", "restart markers", "grey", "mozjpeg"],
)
def test_they_are_what_libjpeg_gives_at_an_eighth(save):
    image = art.calm((331, 243))
    image.paste(art.lurid((100, 243)))
    file = save(image)
    by_libjpeg = art.opened(file)
    by_libjpeg.draft(None, (1, 1))
    ours = block_averages.decode(jpeg.open_jpeg(file), file)
    assert ours.size == by_libjpeg.size
    assert difference(ours.convert("RGB"), by_libjpeg.convert("RGB")) < 2.5


def test_a_quick_decode_looks_the_same_in_a_fraction_of_the_memory():
    file = by_pillow(art.calm((2800, 2100)), subsampling="4:4:4")
    quick = inspect_with_cost(file, quick=True)
    assert quick.memory < inspect_with_cost(file, quick=False).memory / 4
    assert difference(decode(quick).cover, picture_of(file).cover) < 2


def test_a_cut_scan_gives_the_blocks_that_arrived():
    file = by_pillow(art.lurid((800, 800)), subsampling="4:4:4")
    first_scan, following = next(pair for pair in pairwise(jpeg.segments(file)) if pair[0].kind == jpeg.SCAN)
    cut = file[: (first_scan.end + following.start) // 2]
    top = (0, 0, 100, 40)
    whole = block_averages.decode(jpeg.open_jpeg(file), file)
    assert difference(block_averages.decode(jpeg.open_jpeg(cut), cut).crop(top), whole.crop(top)) < 2


def test_a_heavy_page_still_gives_its_panels_in_detail():
    sheet = page([art.calm(PANEL) for _ in range(4)], 2).resize((2100, 2100))
    sheet.paste(Image.effect_noise((400, 400), 60).resize((900, 900)), (60, 60))
    file = by_pillow(sheet)
    heavy = decode(inspect_with_cost(file, quick=True))
    usual = picture_of(file)
    grain = [ImageStat.Stat(each.panels[0].crop((50, 50, 200, 200))).stddev[0] for each in (heavy, usual)]
    assert grain[0] == pytest.approx(grain[1], rel=0.1)


@pytest.mark.parametrize(
    "file",
    [
        by_pillow(art.calm().convert("CMYK")),
        art.saved(art.calm(), "JPEG"),
        by_pillow(art.calm(), restart_marker_blocks=1),
    ],
    ids=["CMYK", "baseline", "a restart marker after each unit"],
)
def test_other_kinds_of_jpeg_are_left_to_libjpeg(file):
    assert not block_averages.can_decode(jpeg.open_jpeg(file), file)


@settings(max_examples=300)
@given(damaged([PROGRESSIVE]))
def test_any_damage_gives_an_image_or_a_refusal(file):
    with refusals_allowed():
        inspect_with_cost(file, quick=True)
        header = jpeg.open_jpeg(file)
        if block_averages.can_decode(header, file):
            assert block_averages.decode(header, file).mode == header.mode
