import asyncio
import re

import pytest

from bot.clients.matches import Match, Rating
from bot.imaging.loader import Media
from bot.imaging.picture import Picture
from bot.sources import search as search_module
from bot.sources.bookmark import PATTERN, Bookmark
from bot.sources.links import BadLink, ExpiredLink, FileLink, MessageLink, read_link
from bot.sources.merge import links_in, merge, post_identity
from bot.sources.session import SearchSession
from tests.stage import art
from tests.stage.host import eventually
from tests.stage.internet import FLUFFLE, TRACEMOE


@pytest.fixture
async def query(services, internet):
    return await services.search.fetch(Media(internet.host(art.calm())))


async def test_simultaneous_searches_make_one_request(services, internet, query):
    internet.match()
    found = await asyncio.gather(*(services.search.find(query) for _ in range(5)))
    assert [len(results.matches) for results in found] == [1] * 5
    assert len(internet.visits[FLUFFLE]) == 1


async def test_a_failure_is_not_cached_and_the_other_engines_still_answer(services, internet, query):
    internet.faults[FLUFFLE] = 500
    internet.scene()
    results = await services.search.find(query)
    assert (results.answered, len(results.matches), results.more) == (("Danbooru", "trace.moe"), 1, True)
    del internet.faults[FLUFFLE]
    assert (await services.search.find(query)).answered == ("Fluffle", "Danbooru", "trace.moe")
    assert len(internet.visits[TRACEMOE]) == 1


async def test_a_miss_expires_sooner_than_a_match(services, internet, query):
    internet.scene()
    await services.search.find(query)
    internet.visits.clear()
    cache = services.search._answers._values
    cache.expire(cache.timer() + search_module.MISS_LIFETIME_SECONDS + 1)
    await services.search.find(query)
    assert [bool(internet.visits[host]) for host in (FLUFFLE, TRACEMOE)] == [True, False]


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("https://www.pixiv.net/member_illust.php?mode=medium&illust_id=5", "https://www.pixiv.net/en/artworks/5"),
        ("https://twitter.com/i/web/status/5", "https://x.com/cedar/status/5/photo/1"),
        ("https://e621.net/post/show/5", "https://e621.net/posts/5?q=fox"),
        ("https://www.furaffinity.net/view/5/", "http://furaffinity.net/full/5"),
        ("https://deviantart.com/view/5", "https://www.deviantart.com/ash/art/Fox-2-5"),
        ("https://www.site.test/s/5/", "http://site.test/s/5#top"),
    ],
)
def test_two_spellings_of_a_post_are_one_and_another_post_is_not(one, other):
    assert post_identity(one) == post_identity(other) != post_identity(other.replace("5", "55"))


def test_merging_keeps_the_strictest_rating_and_the_best_of_the_rest():
    first = Match("e621", "https://e621.net/posts/5", False, Rating.SAFE, "https://t.test/1", repost=True)
    second = Match("e621", "https://e621.net/post/show/5", True, Rating.ADULT, authors=("ash",), repost=True)
    own, maybe = (Match("Pixiv", f"https://p.test/{exact}", exact, Rating.SAFE) for exact in (True, False))
    combined = Match("e621", first.url, True, Rating.ADULT, first.thumbnail, ("ash",), repost=True)
    assert merge([maybe, first, second, own]) == [own, combined, maybe]


@pytest.mark.parametrize(
    ("pasted", "link"),
    [
        ("  <https://a.test/x.png> ", FileLink("https://a.test/x.png", False)),
        ("||<https://a.test/x.png>||", FileLink("https://a.test/x.png", True)),
        ("[look](https://a.test/SPOILER_x.png)", FileLink("https://a.test/SPOILER_x.png", True)),
        ("a.test/x.png", FileLink("https://a.test/x.png", False)),
        ("https://ptb.discord.com/channels/1/2/3", MessageLink(1, 2, 3)),
        ("<https://discordapp.com/channels/@me/2/3>", MessageLink(None, 2, 3)),
    ],
)
def test_links_are_read_as_people_paste_them(pasted, link):
    assert read_link(pasted) == link


@pytest.mark.parametrize("pasted", ["", "a fox", "file:///a.png", "data:image/png;base64,AA", "https://[oops"])
def test_what_is_no_web_link_is_refused(pasted):
    with pytest.raises(BadLink, match="not an http"):
        read_link(pasted)


def test_an_expired_attachment_link_is_recognised_without_fetching_it():
    with pytest.raises(ExpiredLink):
        read_link("https://cdn.discordapp.com/attachments/1/2/a.png?ex=60000000&hm=ab")


@pytest.mark.parametrize(
    ("post", "fixed"),
    [
        ("www.furaffinity.net/view/5/", "fxraffinity.net/view/5 vxfuraffinity.net/view/5 xfuraffinity.net/view/5"),
        ("twitter.com/i/status/5", "d.fxtwitter.com/a/status/5 fixvx.com/a/status/5/en xcancel.com/a/status/5#m"),
        ("www.pixiv.net/artworks/5", "phixiv.net/en/artworks/5/2 www.ppxiv.net/artworks/5 c.phixiv.net/i/5"),
        ("bsky.app/profile/did:plc:a/post/k5", "bskx.app/profile/a.test/post/k5 vxbsky.app/profile/a.test/post/k5"),
        ("deviantart.com/view/5", "fixdeviantart.com/a/art/Fox-5 www.fxdeviantart.com/a/art/Fox-5?x=1-2"),
        ("inkbunny.net/s/5", "inkbunny.net/s/5-p2"),
    ],
)
def test_a_link_fixers_address_is_the_post_that_it_stands_for(post, fixed):
    assert links_in(" ".join(f"<https://{link}>" for link in fixed.split())) == {post_identity(f"https://{post}")}
    assert post_identity("https://other.test/view/5") != post_identity(f"https://{post}")


def test_matches_without_a_link_are_told_apart_by_what_they_name():
    one, other = (Match("Madokami", None, True, Rating.UNRATED, title="Salt Road", chapter=c) for c in ("v01", "v02"))
    assert merge([one, other, one]) == [one, other]


@pytest.mark.parametrize("where", [{"message": MessageLink(2**64 - 1, 2, 3)}, {"avatar_of": 7}, {}])
def test_a_bookmark_is_read_back_as_it_was_written(where):
    media = (Media("https://a.test/1", "one"), Media("https://a.test/2", "two", spoiler=True))
    session = SearchSession(
        1, media, False, "AniList", confidential=True, position=1, sensitive_urls={media[1].url}, **where
    )
    bookmark = Bookmark.of(session, age_restricted=True)
    assert re.fullmatch(PATTERN, str(bookmark))
    assert Bookmark.read(str(bookmark)) == bookmark
    assert [bookmark.is_of(each) for each in media] == [False, True]


async def test_missing_credits_are_searched_and_gated_in_one_call(services, internet):
    fine, _ = internet.match(), internet.match(sfw=False)
    media = [Media(internet.host(art.calm()))]
    (due,) = await services.background_search.missing_credits(1, "", media, age_restricted=False)
    assert [match.url for match in due] == [fine["url"]]


@pytest.mark.parametrize("more_settings", [{"DANBOORU_ENABLED": "0"}])
async def test_second_opinions_take_turns_by_server(services, internet):
    widths_by_server = {1: [101, 102, 103], 2: [201]}
    searches = []
    async with services.search.engines[0]._slots.enter():
        for guild_id, widths in widths_by_server.items():
            for width in widths:
                picture = Picture((art.calm((width, 50)),))
                searches.append(asyncio.create_task(services.background_search.exact_matches(guild_id, picture)))
                await eventually(lambda: len(services.search._answers._underway) == len(searches))
    await asyncio.gather(*searches)
    assert [art.opened(visit.picture).width for visit in internet.visits[FLUFFLE]] == [101, 201, 102, 103]
