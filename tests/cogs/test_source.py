import discord
import pytest
from PIL import Image

from tests.cogs.conftest import everything, labels, parts, thumbnail, words
from tests.sources.drawings import drawing
from tests.stage import art
from tests.stage.internet import DANBOORU, FLUFFLE, KEY, SAUCENAO, TRACEMOE

MENU = "Reverse search this image"
with_saucenao = pytest.mark.parametrize("more_settings", [{"SAUCENAO_API_KEY": KEY}])


def sizes_searched(internet):
    return [art.opened(visit.picture).size for visit in internet.visits[FLUFFLE]]


async def menu(community, message, who=None):
    return (await (who or community.member).context_menu(community.general, MENU, message)).response


async def test_exact_matches_come_first_and_each_has_its_site_link_and_credit(community, internet):
    probable = internet.match("weasyl", kind="probable")
    booru, own = internet.match("e621", artist="mudlark"), internet.match("furAffinity", artist="mudlark_fa")
    noise = internet.match(kind="unlikely")
    card = await community.search(art.calm((1920, 1080)))
    assert words(card).splitlines()[:5] == [
        "### Exact matches",
        f"**[Fur Affinity]({own['url']})** · posted by mudlark_fa",
        f"**[e621]({booru['url']})** · art by mudlark",
        "### Probable match",
        f"**[Weasyl]({probable['url']})** · posted by brambleink",
    ]
    assert noise["url"] not in everything(card)
    assert thumbnail(card)["media"]["url"] == own["thumbnail"]["url"]
    assert not thumbnail(card)["spoiler"]
    assert sizes_searched(internet) == [(455, 256)]


async def test_the_rest_of_many_results_is_a_click_away(community, internet):
    urls = [internet.match(artist="*" * 300, url=f"https://e621.test/{'p' * 370}/{n}/")["url"] for n in range(7)]
    card = await community.search(art.calm())
    assert [url in words(card) for url in urls] == [True] * 5 + [False] * 2
    copy = (await community.other.click(card.message, label="Next")).response
    assert copy.ephemeral
    assert urls[0] in words(card)
    await community.member.click(card.message, label="Next")
    assert [url in words(card) for url in urls] == [False] * 5 + [True] * 2
    assert "Previous" in labels(card)
    assert len(internet.visits[FLUFFLE]) == 1


async def test_platform_filters_and_tells_of_the_other_sites(community, internet):
    booru, own = internet.match("e621"), internet.match("furAffinity")
    card = await community.search(art.calm(), platform="furAffinity")
    assert own["url"] in words(card)
    assert booru["url"] not in words(card)
    assert "Nothing found on Weasyl" in words(card := await community.search(art.calm(), platform="weasyl"))
    assert "2 matches are on other platforms" in words(card)


async def test_a_withheld_result_leaks_nothing_and_shows_whole_in_an_age_restricted_channel(community, internet):
    held = [internet.match(sfw=False, artist="nocturne"), internet.match(thumbnail=art.lurid(), artist="nocturne")]
    picture = art.calm()
    card = await community.search(picture)
    assert "2 results are withheld" in words(card)
    assert "age-restricted" in words(card)
    assert not any(secret in everything(card) for secret in ("e621", "nocturne", "files.test"))
    card = await community.search(picture, where=community.adult)
    assert all(match["url"] in words(card) for match in held)
    assert len(internet.visits[FLUFFLE]) == 1


async def test_a_spoilered_pictures_thumbnail_stays_spoilered(community, internet):
    internet.match()
    assert thumbnail(await community.search(art.calm(), name="SPOILER_a.png"))["spoiler"]


async def test_share_posts_a_private_result_to_the_channel(community, internet):
    match = internet.match()
    private = await menu(community, await community.post(art.calm()))
    shared = (await community.member.click(private.message, label="Share")).response
    assert (private.ephemeral, shared.ephemeral) == (True, False)
    assert match["url"] in words(shared)
    assert "Share" not in labels(shared)


async def test_share_is_refused_where_the_person_may_not_post(community, internet):
    internet.match()
    muted = {community.guild.default_role: discord.PermissionOverwrite(send_messages=False)}
    news = community.guild.create_text_channel("news", overwrites=muted)
    private = await community.search(art.calm(), where=news, private=True)
    refusal = (await community.member.click(private.message, label="Share")).response
    assert refusal.ephemeral
    assert "cannot send messages" in words(refusal)


@with_saucenao
async def test_other_engines_are_spared_until_search_more(community, internet):
    booru, pixiv = internet.match(), internet.sauce()
    internet.scene("Tidepool Diaries")
    card = await community.search(art.calm())
    assert not internet.visits[SAUCENAO]
    assert not internet.visits[TRACEMOE]
    await community.member.click(card.message, label="Search more")
    text = words(card)
    assert text.index(pixiv) < text.index(booru["url"])
    assert "Tidepool Diaries · episode 3 · at 1:38" in text
    assert "https://anilist.co/anime/" in text
    assert "Search more" not in labels(card)


@with_saucenao
async def test_nothing_found_is_said_only_of_engines_that_answered(community, internet):
    internet.faults[FLUFFLE] = 521
    card = await community.search(art.calm())
    assert "No match from Danbooru, SauceNAO and trace.moe." in words(card)
    assert "Fluffle is not answering" in words(card)
    assert {"Google Lens", "Yandex", "SauceNAO"} <= set(labels(card))
    internet.faults |= {DANBOORU: 403, SAUCENAO: 500, TRACEMOE: 521}
    assert "Nothing found" not in words(await community.search(art.calm()))


async def test_the_select_offers_the_other_pictures_even_when_the_first_is_unusable(community, internet):
    card = await menu(community, await community.post(b"\x89PNG broken", drawing(1, (600, 300))))
    assert "damaged" in words(card)
    await community.member.select(card.message, ["1"])
    assert sizes_searched(internet) == [(512, 256)]
    (picker,) = (part for part in parts(card) if part["type"] == 3)
    assert [option["default"] for option in picker["options"]] == [False, True]


async def test_a_button_of_an_uploads_search_from_before_a_restart_says_what_to_do(community, internet):
    internet.match()
    card = await community.search(art.calm())
    await community.restart()
    advice = words((await community.member.click(card.message, label="Search more")).response)
    assert "expired" in advice
    assert "Search it again with `/source`" in advice


@pytest.mark.parametrize(
    ("file", "cause"),
    [
        (b"shopping list", "not a picture"),
        (b"<!DOCTYPE html><html>", "web page"),
        (art.saved(Image.new("1", (10_001, 10_000))), "100 megapixels"),
    ],
    ids=["text", "page", "huge"],
)
async def test_an_unusable_file_is_explained_and_nothing_is_sent_on(community, internet, file, cause):
    assert cause in words(await community.search(file))
    assert not internet.visits[FLUFFLE]


async def test_source_needs_exactly_one_input(community):
    assert "Give one thing" in words(await community.search())
    assert "Give one thing" in words(await community.search(art.calm(), url="https://files.test/a.png"))


async def test_a_pasted_link_is_searched_and_a_dead_attachment_link_is_explained(community, internet):
    match = internet.match()
    assert match["url"] in words(await community.search(url=f"  <{internet.host(art.calm())}> "))
    assert "expired" in words(await community.search(url="https://cdn.discordapp.com/attachments/1/2/gone.png"))
    assert "no longer there" in words(await community.search(url="https://files.test/gone.png"))


async def test_a_message_link_works_only_for_those_who_may_read_the_message(community, internet):
    hidden = {
        community.guild.default_role: discord.PermissionOverwrite(view_channel=False),
        community.role: discord.PermissionOverwrite(view_channel=True),
        community.guild.me: discord.PermissionOverwrite(view_channel=True),
    }
    staff = community.guild.create_text_channel("staff", overwrites=hidden)
    message = await community.post(art.calm(), art.calm(), where=staff, who=community.moderator)
    assert "cannot read" in words(await community.search(url=message.jump_url))
    assert not internet.visits[FLUFFLE]
    miss = await community.search(url=message.jump_url, who=community.moderator)
    assert "Nothing found" in words(miss)
    assert "simcord.invalid" not in everything(miss), "the channel must not get a link to the hidden picture"
    assert "Only the person" in words((await community.member.select(miss.message, ["1"])).response)
    assert "Yandex" in labels(await community.search(url=message.jump_url, who=community.moderator, private=True))


async def test_avatars_are_searched_from_the_option_and_the_menu(community, internet):
    match, avatar = internet.match(), art.saved(art.calm((256, 256)))
    painter = community.guild.add_member(community.env.create_user("painter", avatar="ab" * 16))
    internet.other_files = lambda url: avatar if "/avatars/" in url else None
    assert match["url"] in words(await community.search(member=painter))
    result = await community.member.context_menu(community.general, "Reverse search avatar", painter)
    assert match["url"] in words(result.response)
    assert "default avatar" in words(await community.search(member=community.other))


async def test_a_direct_message_is_not_age_restricted(community, internet):
    fine, adult = internet.match(), internet.match(sfw=False)
    result = await community.env.create_user("stranger").slash("source", image=("a.png", art.saved(art.calm())))
    assert fine["url"] in words(result.response)
    assert adult["url"] not in words(result.response)


async def test_members_commands_work_anywhere_and_moderators_commands_in_servers_only(community):
    tree = community.bot.tree
    payloads = {command.name: command.to_dict(tree) for command in tree.get_commands()}
    for name in ("neko", "source", MENU, "Reverse search avatar", "help", "privacy"):
        assert (payloads[name]["integration_types"], payloads[name]["contexts"]) == ([0, 1], [0, 1, 2])
    needs = {"scan": 1 << 5, "autosource": 1 << 5, "Check this image": 1 << 13, "Block this image": 1 << 13}
    for name, permission in needs.items():
        assert (payloads[name]["default_member_permissions"], payloads[name]["contexts"]) == (permission, [0])
