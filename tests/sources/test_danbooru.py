"""Danbooru, as a part of a search."""

import re

import pytest
from aiohttp import web as server
from PIL import ImageOps

from bot.clients.matches import Rating
from bot.imaging.loader import Media
from bot.imaging.picture import Picture
from bot.net.errors import Unavailable
from bot.sources.search import CUT_OUT
from tests.sources.drawings import drawing
from tests.stage import art
from tests.stage.internet import DANBOORU, FLUFFLE, KEY, SAUCENAO, TRACEMOE


@pytest.fixture
def find(services, internet):
    async def find(picture=None, **options):
        query = await services.search.fetch(Media(internet.host(picture or drawing(1))))
        return await services.search.find(query, **options)

    return find


@pytest.mark.parametrize("more_settings", [{"DANBOORU_USER_ID": "4821"}])
async def test_it_gets_a_signature_and_the_account_number_and_no_picture(find, services, internet):
    internet.booru_post()
    await find()
    (visit,) = internet.visits[DANBOORU]
    assert visit.picture is None
    assert set(visit.query) == {"hash", "limit"}
    assert re.fullmatch(r"iqdb_[0-9a-f]{528}", visit.query["hash"])
    assert re.match(r"purrview/\S+ \(user #4821\)", visit.user_agent)
    assert services.search.signature_recipients == ["Danbooru"]
    assert services.search.picture_recipients == ["Fluffle", "trace.moe"]


@pytest.mark.parametrize("more_settings", [{"DANBOORU_ENABLED": "0"}])
async def test_it_can_be_turned_off(find, internet):
    assert (await find()).answered == ("Fluffle", "trace.moe")
    assert not internet.visits[DANBOORU]


async def test_a_match_names_artist_character_and_series_and_spends_no_quota(find, internet):
    internet.booru_post(
        tag_string_artist="quiet_kiln banned_artist",
        tag_string_character="mio_(tidepool_diaries) ren_(salt_road)",
        tag_string_copyright="original tidepool_diaries",
        source="https://i.pximg.net/img-original/img/2026/01/02/77_p0.png",
        pixiv_id=77,
    )
    (match,) = (await find()).matches
    assert match.authors == ("quiet kiln",)
    assert (match.characters, match.series) == (("mio", "ren (salt road)"), ("tidepool diaries",))
    assert match.artists_post == "https://www.pixiv.net/artworks/77"
    assert not internet.visits[TRACEMOE]


async def test_scores_and_ratings_are_read_by_danboorus_own_scales(find, internet):
    for rating, score in [("g", 80), ("s", 79.9), ("q", 70), ("e", 66), ("new", 65), ("g", 64.9)]:
        internet.booru_post(rating, score=score)
    assert [(match.rating, match.exact) for match in (await find()).matches] == [
        (Rating.SAFE, True),
        (Rating.UNRATED, False),
        (Rating.ADULT, False),
        (Rating.ADULT, False),
        (Rating.UNRATED, False),
    ]


async def test_a_doubtful_row_counts_only_if_its_thumbnail_is_the_picture(find, internet):
    internet.booru_post(score=60, thumbnail=drawing(2))
    right = internet.booru_post(score=25, thumbnail=drawing(1))
    internet.booru_post(score=24, thumbnail=drawing(1))
    found = await find(drawing(1).crop((40, 20, 440, 320)))
    assert [(match.url, match.exact) for match in found.matches] == [(right, False)]


async def test_after_a_miss_it_is_asked_with_the_cut_out(find, internet):
    link = internet.booru_post()
    internet.booru_rows_for = lambda _: internet.booru_rows if len(internet.visits[DANBOORU]) == 2 else []
    found = await find(ImageOps.expand(drawing(1), (40, 200), "white"))
    assert ([match.url for match in found.matches], found.notes) == ([link], (CUT_OUT,))
    assert len({visit.query["hash"] for visit in internet.visits[DANBOORU]}) == 2


async def test_a_post_that_was_taken_down_is_credited_without_its_dead_link(find, internet):
    internet.booru_post(is_banned=True, source="https://artist.test/works/3")
    (match,) = (await find()).matches
    assert (match.url, match.authors, match.artists_post) == (None, ("quiet kiln",), "https://artist.test/works/3")


@pytest.mark.parametrize("more_settings", [{"SAUCENAO_API_KEY": KEY}])
@pytest.mark.parametrize(("tag", "score"), [("loli", 95), ("shota", 70), ("toddlercon", 30)])
async def test_a_forbidden_post_is_dropped_whichever_engine_links_it(find, internet, tag, score):
    on_pixiv = internet.sauce()
    on_danbooru = internet.booru_post(score=score, tag_string=f"scarf {tag}", source=on_pixiv)
    internet.match(url=on_danbooru.replace("posts", "post/show"))
    found = await find()
    assert internet.visits[SAUCENAO]
    assert found.matches == ()
    assert not internet.visits["cdn.donmai.us"]


async def test_a_forbidden_post_still_tells_moderators_that_the_picture_is_rated_adult(services, internet):
    internet.booru_post(tag_string="loli")
    (match,) = await services.background_search.exact_matches(1, Picture((drawing(1),)))
    assert (match.site, match.rating, match.url, match.thumbnail) == ("Danbooru", Rating.ADULT, None, None)


async def test_a_refusal_is_told_beside_the_other_engines_matches(find, internet):
    internet.faults[DANBOORU] = 403
    internet.match()
    found = await find()
    assert (len(found.matches), found.more) == (1, True)
    assert "Danbooru refused the bot" in found.failures[0]


@pytest.mark.parametrize(
    ("host", "position", "answer"),
    [
        (DANBOORU, 1, []),
        (DANBOORU, 1, [{"similarity": 90}]),
        (FLUFFLE, 0, {"results": [{"confidence": "high"}]}),
        (TRACEMOE, 2, {"result": [{"show": 5}]}),
    ],
)
async def test_an_answer_without_one_readable_result_is_a_failure_and_no_miss(
    services, internet, host, position, answer
):
    async def handle(_):
        return server.json_response(answer)

    internet.hosts[host] = handle
    with pytest.raises(Unavailable):
        await services.search.engines[position].search(art.saved(art.calm()))


async def test_credit_comes_from_danbooru_while_fluffle_is_down_unless_the_artists_post_is_linked(services, internet):
    internet.faults[FLUFFLE] = 500
    link = internet.booru_post(pixiv_id=77)
    media = [Media(internet.host(art.calm()))]
    ((match,),) = await services.background_search.missing_credits(1, "", media, age_restricted=False)
    assert match.url == link
    text = "https://phixiv.net/en/artworks/77"
    assert await services.background_search.missing_credits(1, text, media, age_restricted=False) == []
