import asyncio
import dataclasses

import pytest
from aiohttp import web

from bot.clients.matches import Match, Rating
from bot.domain import Sensitivity
from bot.imaging.loader import Media
from bot.safety import remote
from bot.safety.gate import Check, Display
from bot.safety.verdict import Level, NoClassifier, Score
from tests.stage import art
from tests.stage.internet import KEY, UPLOADFILTER

WHOLE, LINK, HELD = Display
THUMBNAILS = (art.calm(), art.lurid(), b"could not tell", None)
WITH_KEY = {"UPLOADFILTER_API_KEY": KEY}


async def verdict(services, internet, file):
    async with services.loader.open(Media(internet.host(file))) as opened:
        return await services.judge.verdict(opened)


@pytest.mark.parametrize(
    ("rating", "row"),
    [
        (Rating.SAFE, [WHOLE, HELD, LINK, LINK]),
        (Rating.UNRATED, [LINK, HELD, HELD, HELD]),
        (Rating.ADULT, [HELD, HELD, HELD, HELD]),
    ],
)
async def test_the_table(services, internet, rating, row):
    gate = services.search._gate
    matches = [Match("Site", "https://a.test", True, rating, t and internet.host(t)) for t in THUMBNAILS]
    assert [await gate.admit(match, age_restricted=True) for match in matches] == [WHOLE] * 4
    assert not internet.visits
    assert [await gate.admit(match, age_restricted=False) for match in matches] == row


async def test_thumbnails_are_checked_side_by_side_and_once(services, internet):
    together, asked, file = asyncio.Barrier(3), [], art.saved(art.calm())

    async def only_together(request):
        asked.append(request.path)
        await together.wait()
        return web.Response(body=file)

    internet.hosts["thumbs.test"] = only_together
    matches = [Match("Site", "https://a.test", True, Rating.SAFE, f"https://thumbs.test/{n}") for n in range(3)]
    for _ in range(2):
        assert await services.search.admitted(matches, age_restricted=False) == matches
    assert len(asked) == 3


@pytest.mark.parametrize("more_settings", [{"MODEL_PATH": ""}])
async def test_could_not_tell_is_not_remembered(services, internet, tmp_path):
    url, gate = internet.host(art.calm()), services.search._gate
    assert await gate.check(url) is Check.UNKNOWN
    await services.model._use(tmp_path / "m.onnx")
    assert await gate.check(url) is Check.SAFE


@pytest.mark.parametrize(
    ("sensitivity", "value", "objection", "level"),
    [
        ("normal", 0.19, False, Level.SAFE),
        ("normal", 0.2, False, Level.FLAGGED),
        ("normal", 0.01, True, Level.FLAGGED),
        ("normal", 0.8, False, Level.CERTAIN),
        ("relaxed", 0.49, True, Level.SAFE),
        ("relaxed", 0.89, True, Level.FLAGGED),
        ("strict", 0.1, False, Level.FLAGGED),
        ("strict", 0.6, False, Level.CERTAIN),
    ],
)
def test_uploadfilter_is_read_by_its_own_rule(sensitivity, value, objection, level):
    assert Score("", value, remote.SCALE, objection).level(Sensitivity(sensitivity)) is level


@pytest.mark.parametrize("more_settings", [WITH_KEY])
async def test_uploadfilter_has_the_last_word_and_sees_only_the_worst_frame_once(services, internet):
    file = art.animation([art.calm(), art.scoring(0.3), art.calm()], "PNG")
    for _ in range(2):
        score = (await verdict(services, internet, file)).score
    assert (score.classifier, score.level(Sensitivity.normal)) == ("Uploadfilter", Level.FLAGGED)
    (visit,) = internet.visits[UPLOADFILTER]
    assert art.score_of(art.opened(visit.picture)) == pytest.approx(0.3, abs=0.02)


@pytest.mark.parametrize("fault", [500, 503, 200, "reset"])
@pytest.mark.parametrize("more_settings", [WITH_KEY])
async def test_the_local_model_covers_for_uploadfilter_which_is_soon_left_alone(services, internet, fault):
    internet.faults[UPLOADFILTER] = fault
    for _ in range(2):
        assert (await verdict(services, internet, art.lurid())).score.classifier == "Local model"
    internet.visits.clear()
    assert (await verdict(services, internet, art.lurid())).score.value > 0.99
    assert not internet.visits[UPLOADFILTER]


@pytest.mark.parametrize("more_settings", [WITH_KEY | {"MODEL_PATH": ""}])
async def test_without_a_local_model_uploadfilter_sees_each_frame_or_nobody_can_tell(services, internet):
    assert (await verdict(services, internet, art.animation([art.calm(), art.lurid()], "PNG"))).score.value > 0.99
    internet.faults[UPLOADFILTER] = 500
    with pytest.raises(NoClassifier):
        await verdict(services, internet, art.calm())


@pytest.mark.parametrize(("picture", "check"), [(art.calm(), Check.UNKNOWN), (art.lurid(), Check.FLAGGED)])
async def test_a_picture_that_was_only_partly_seen_is_never_safe(services, internet, monkeypatch, picture, check):
    whole = services.judge.verdict

    async def partly(file):
        return dataclasses.replace(await whole(file), unseen="Only the first minute was seen.")

    monkeypatch.setattr(services.judge, "verdict", partly)
    assert await services.search._gate.check(internet.host(picture)) is check


async def test_a_boorus_link_to_the_artists_post_is_for_age_restricted_places_only(services, internet):
    match = Match("Danbooru", "https://a.test", True, Rating.SAFE, internet.host(art.calm()))
    sourced = dataclasses.replace(match, artists_post="https://b.test/7")
    assert await services.search.admitted([sourced], age_restricted=False) == [match]
    assert await services.search.admitted([sourced], age_restricted=True) == [sourced]


async def test_a_match_without_a_link_is_gated_like_any_other(services, internet):
    fine, flagged = (Match("Site", None, True, Rating.UNRATED, internet.host(p), title="T") for p in THUMBNAILS[:2])
    shown = await services.search.admitted([fine, flagged], age_restricted=False)
    assert shown == [dataclasses.replace(fine, thumbnail=None)]
