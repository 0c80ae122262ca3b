import pytest
from PIL import ImageColor

from bot.domain import Action, Sensitivity, Server
from bot.i18n import ENGLISH
from bot.moderation.review.track_record import Agreement, Band, TrackRecord
from cogs.cards.chart import CONFIRMED, MARKED_SAFE, draw_chart
from cogs.cards.track_record import alt_text, track_record_parts
from tests.stage import art


def bar_areas(agreement):
    chart = art.opened(draw_chart({"Local model": [Band(0.9, 1, True, agreement)]}))
    counts = {colour: count for count, colour in chart.getcolors(1 << 16)}
    return [counts[ImageColor.getrgb(colour)] for colour in (CONFIRMED, MARKED_SAFE)]


def test_bars_are_in_proportion():
    confirmed, marked_safe = bar_areas(Agreement(3, 1))
    assert confirmed == 3 * marked_safe > 0


def test_one_mistake_among_thousands_still_shows():
    assert bar_areas(Agreement(5000, 1))[1] > 0


def test_the_fullest_chart_is_opaque_and_its_alt_text_fits_discords_limit():
    bands = {name: [Band(0.1, 0.2, False, Agreement(4000, 4000))] * 7 for name in ("Local model", "Uploadfilter")}
    assert art.opened(draw_chart(bands)).mode == "RGB"
    assert len(alt_text(TrackRecord(Agreement(), Agreement(), bands), ENGLISH)) <= 1024


@pytest.mark.parametrize(
    ("deletable", "settings", "says"),
    [
        (Agreement(), {}, ["Too few decisions to tell", "No flag was over the delete threshold"]),
        (Agreement(3, 1), {}, ["Too few decisions to tell", "Expect 30% to 96%", "Keep deciding"]),
        (Agreement(3, 1), {"action": Action.delete}, ["Confirm the right deletions too"]),
        (Agreement(40, 0), {}, ["looks safe** at `normal` sensitivity", "Expect 91% to 100%", "action:delete"]),
        (Agreement(5, 5), {}, ["is not safe", "Stay on `action:report`. Or lower the sensitivity."]),
        (Agreement(5, 5), {"action": Action.timeout, "sensitivity": Sensitivity.relaxed}, ["to `action:report`."]),
    ],
)
def test_the_advice_gives_its_evidence_and_a_next_step(deletable, settings, says):
    *_, advice = track_record_parts(TrackRecord(Agreement(50, 50), deletable, {}), Server(1, **settings))
    assert [phrase for phrase in says if phrase not in advice] == []
