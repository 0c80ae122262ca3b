import pytest
from PIL import Image, ImageDraw

from bot.imaging.views import views
from tests.imaging.conftest import picture_of
from tests.stage import art

PANEL = (400, 400)


def page(panels, columns, gutter=8, paper="white"):
    step = PANEL[0] + gutter
    sheet = Image.new("RGB", (columns * step + gutter, len(panels) // columns * step + gutter), paper)
    for number, panel in enumerate(panels):
        row, column = divmod(number, columns)
        sheet.paste(panel, (gutter + column * step, gutter + row * step))
    return sheet


def scores(image):
    return [art.score_of(view.image) for view in views(picture_of(art.saved(image, "JPEG", quality=90)))]


@pytest.mark.parametrize(("gutter", "paper"), [(8, "white"), (4, "white"), (8, "black"), (40, "pink")])
@pytest.mark.parametrize(("columns", "rows"), [(2, 1), (2, 2), (2, 3), (3, 3)])
def test_each_panel_of_a_page_is_judged_by_itself(columns, rows, gutter, paper):
    panels = [art.calm(PANEL) for _ in range(columns * rows - 1)] + [art.lurid(PANEL)]
    last_views = scores(page(panels, columns, gutter, paper))[-len(panels) :]
    assert [score > 0.9 for score in last_views] == [panel is panels[-1] for panel in panels]


def test_a_panel_has_the_detail_of_a_picture_of_its_own():
    picture = picture_of(page([art.calm(PANEL) for _ in range(9)], 3))
    assert picture.cover.size == (256, 256)
    assert [min(panel.size) for panel in picture.panels] == pytest.approx([256] * 9, abs=10)


def test_rows_may_have_different_numbers_of_panels():
    sheet = page([art.calm(PANEL) for _ in range(6)], 3)
    sheet.paste(art.calm((808, 400)), (8, 8))
    assert len(picture_of(sheet).panels) == 5


def test_drawings_on_bare_paper_are_cut_apart():
    sketch = Image.new("RGB", PANEL, "white")
    ImageDraw.Draw(sketch).ellipse((20, 20, 380, 380), "teal")
    assert len(picture_of(page([sketch] * 4, 2)).panels) == 4


def test_a_single_picture_is_not_cut_even_where_it_is_plain():
    landscape = art.calm((1200, 800))
    pen = ImageDraw.Draw(landscape)
    pen.polygon([(0, 100), (600, 300), (1200, 120), (1200, 600), (500, 420), (0, 640)], "skyblue")
    assert not picture_of(landscape).panels


def test_a_strip_that_is_judged_in_pieces_is_not_cut_as_well():
    assert not picture_of(page([art.calm(PANEL) for _ in range(6)], 1)).panels
