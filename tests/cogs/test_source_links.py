"""Searching posts, pages, emoji and whole albums."""

import pytest

from tests.cogs.conftest import everything, labels, parts, words
from tests.cogs.test_source import menu, sizes_searched
from tests.sources.drawings import drawing
from tests.stage import art
from tests.stage.internet import FLUFFLE

WIDE, TALL = (600, 300), (300, 600)


def match_each_shape(internet, **tall_options):
    """Have Fluffle know wide and tall pictures apart. Returns the two links."""
    wide, tall = internet.match(), internet.match(**tall_options)
    by_size = {(512, 256): [wide], (256, 512): [tall]}
    internet.matches_for = lambda upload: by_size.get(art.opened(upload).size, [])
    return wide["url"], tall["url"]


async def test_a_danbooru_match_shows_artist_character_and_series(community, internet):
    link = internet.booru_post(tag_string_character="mio", tag_string_copyright="tidepool_diaries", pixiv_id=77)
    text = words(await community.search(art.calm()))
    assert f"**[Danbooru]({link})** · art by quiet kiln · mio from tidepool diaries" in text
    assert "artworks/77" in words(await community.search(art.calm(), where=community.adult))


async def test_a_page_is_searched_by_its_preview_picture(community, internet):
    wide, _ = match_each_shape(internet)
    page = internet.page(f'<meta property="og:image" content="{internet.host(drawing(1, WIDE))}">')
    card = await community.search(url=page)
    assert wide in words(card)
    assert page not in everything(card), "the bot does not repeat a member's link to any site"


@pytest.mark.parametrize("site", ["x_post", "bluesky_post"])
async def test_a_posts_other_picture_can_be_picked_even_after_a_restart(community, internet, site):
    wide, tall = match_each_shape(internet)
    card = await community.search(url=getattr(internet, site)(drawing(1, WIDE), drawing(2, TALL)))
    assert wide in words(card)
    await community.restart()
    await community.member.select(card.message, ["1"])
    assert tall in words(card)


@pytest.mark.parametrize("restart", [False, True])
@pytest.mark.parametrize("label", ["Share", "Search more"])
async def test_a_marked_posts_unrated_matches_stay_withheld(community, internet, label, restart):
    rated, unrated = internet.match(), internet.match("twitter", sfw=False)
    card = await community.search(url=internet.x_post(art.calm(), possibly_sensitive=True), private=True)
    assert (rated["url"] in words(card), "1 result is withheld" in words(card)) == (True, True)
    if restart:
        await community.restart()
    answer = (await community.member.click(card.message, label=label)).response
    assert not any(secret in everything(answer) for secret in (unrated["url"], "x.com", "twimg"))


async def test_a_marked_post_is_led_to_in_age_restricted_channels_only(community, internet):
    link = internet.bluesky_post(art.calm(), labels=[{"val": "sexual"}])
    assert "bsky" not in everything(await community.search(url=link, private=True))
    assert {"Open the post", "Yandex"} <= set(labels(await community.search(url=link, where=community.adult)))


async def test_the_mark_holds_after_a_restart_in_a_channel_that_lost_its_restriction(community, internet):
    picture = internet.host(art.calm())
    page = internet.page(f'<meta name="rating" content="adult"><meta property="og:image" content="{picture}">')
    internet.faults[FLUFFLE] = 500
    card = await community.search(url=page, where=community.adult)
    assert "Yandex" in labels(card)
    await community.restart()
    community.bot.get_channel(community.adult.id).nsfw = False
    await community.member.click(card.message, label="Search more")
    assert "Nothing found" in words(card)
    assert "files.test" not in everything(card)


@pytest.mark.parametrize("emoji", ["<:wave:812345678901234567>", "hi <a:wave:812345678901234567>"])
async def test_a_custom_emoji_is_searched_when_a_message_has_no_other_picture(community, internet, emoji):
    internet.files["cdn.discordapp.com/emojis/812345678901234567.webp"] = art.saved(drawing(1, (128, 128)), "WEBP")
    await menu(community, await community.post(text=emoji))
    await menu(community, await community.post(drawing(2, WIDE), text=emoji))
    assert sizes_searched(internet) == [(128, 128), (512, 256)]
    (visit,) = internet.visits["cdn.discordapp.com"]
    assert ("animated" in visit.query) == ("<a:" in emoji)


async def test_search_all_shows_each_pictures_best_match_through_the_gate(community, internet):
    wide, tall = match_each_shape(internet, sfw=False)
    card = await menu(community, await community.post(drawing(1, WIDE), drawing(2, TALL), b"\x89PNG no", drawing(3)))
    await community.member.click(card.message, label="Search all")
    assert words(card).splitlines()[1:5] == [
        f"1. **[e621]({wide})** · art by brambleink",
        "2. Found, but shown only in age-restricted channels",
        "3. The search could not run",
        "4. Nothing found",
    ]
    assert "damaged" in words(card)
    shared = (await community.member.click(card.message, label="Share")).response
    assert (shared.ephemeral, words(shared)) == (False, words(card))
    assert tall not in everything(card) + everything(shared)


async def test_search_all_waits_its_turn_for_each_search_that_the_click_did_not_pay_for(
    community, internet, monkeypatch
):
    turns = []

    async def wait_turn(_, user_id):
        turns.append((user_id, len(internet.visits[FLUFFLE])))

    monkeypatch.setattr("cogs.framework.answers.Throttle.wait_turn", wait_turn)
    internet.match()
    card = await menu(community, await community.post(*(drawing(seed) for seed in range(4))))
    await community.member.click(card.message, label="Search all")
    assert turns == [(community.member.id, 2), (community.member.id, 3)]


async def test_ten_long_matches_fit_on_one_card(community, internet, monkeypatch):
    async def at_once(*_):
        pass

    monkeypatch.setattr("cogs.framework.answers.Throttle.wait_turn", at_once)
    internet.match(url="https://e621.test/" + "p" * 380, artist="*" * 99)
    card = await community.search(url=internet.bluesky_post(*[drawing(1)] * 11))
    await community.member.click(card.message, label="Search all")
    assert "10. **e621**" in words(card)
    assert "after number 10" in words(card)
    assert sum(len(part.get("content", "")) for part in parts(card)) <= 4000


async def test_a_bystander_cannot_search_the_other_pictures(community, internet):
    card = await community.search(url=internet.x_post(drawing(1), drawing(2)))
    refusal = (await community.other.click(card.message, label="Search all")).response
    assert "Only the person" in words(refusal)
    assert len(internet.visits[FLUFFLE]) == 1
