"""Result cards, when who looks, the channel or the bot's process is no longer what it was."""

import asyncio

import discord
import pytest

from bot.sources.search import SearchResults
from tests.cogs.conftest import everything, labels, parts, thumbnail, words
from tests.cogs.test_source import menu, with_saucenao
from tests.sources.drawings import drawing
from tests.stage import art
from tests.stage.internet import FLUFFLE, TRACEMOE


@pytest.fixture
async def hidden_post(community):
    overwrites = {
        community.guild.default_role: discord.PermissionOverwrite(view_channel=False),
        community.role: discord.PermissionOverwrite(view_channel=True),
        community.guild.me: discord.PermissionOverwrite(view_channel=True),
    }
    staff = community.guild.create_text_channel("staff", overwrites=overwrites)
    files = [(f"secret-{n}.png", art.saved(drawing(n))) for n in range(2)]
    return await community.post(*files, where=staff, who=community.moderator)


def unrestrict(community):
    community.bot.get_channel(community.adult.id).nsfw = False


@pytest.mark.parametrize(
    ("picture", "where", "private", "linked"),
    [
        (art.calm, "general", False, True),
        (art.lurid, "general", False, False),
        (art.lurid, "general", True, True),
        (art.lurid, "adult", False, True),
    ],
)
async def test_other_sites_get_a_flagged_upload_only_in_private_or_age_restricted(
    community, picture, where, private, linked
):
    card = await community.search(picture(), where=getattr(community, where), private=private)
    assert ("simcord.invalid" in everything(card)) == linked


@pytest.mark.parametrize("more_settings", [{"MODEL_PATH": ""}])
async def test_a_public_card_does_not_link_an_upload_that_could_not_be_checked(community):
    assert "Yandex" not in labels(await community.search(art.calm()))


async def test_a_bystanders_copy_does_not_lead_to_a_flagged_upload(community, internet):
    internet.faults[FLUFFLE] = 500
    card = await community.search(art.lurid())
    copy = (await community.other.click(card.message, label="Search more")).response
    assert "Nothing found" in words(copy)
    assert "simcord.invalid" not in everything(copy)


@pytest.mark.parametrize(("picture", "linked"), [(art.calm, True), (art.lurid, False)])
async def test_a_shared_card_does_not_lead_to_a_flagged_post(community, internet, picture, linked):
    internet.match()
    private = await menu(community, await community.post(picture()))
    shared = (await community.member.click(private.message, label="Share")).response
    assert ("Jump to message" in words(private), "Jump to message" in words(shared)) == (True, linked)


async def test_a_hidden_posts_file_names_and_other_pictures_stay_with_the_searcher(community, internet, hidden_post):
    internet.match()
    card = await community.search(url=hidden_post.jump_url, who=community.moderator)
    assert "Picture 2" in everything(card)
    copy = (await community.member.click(card.message, label="Search more")).response
    assert not [part for part in parts(copy) if part["type"] == 3]
    assert "secret" not in everything(card) + everything(copy)
    assert "secret-1" in everything(
        await community.search(url=hidden_post.jump_url, who=community.moderator, private=True)
    )


async def test_no_other_picture_is_searched_once_the_message_cannot_be_read(community, internet, hidden_post):
    internet.match()
    card = await community.search(url=hidden_post.jump_url, who=community.moderator)
    await community.moderator.delete(hidden_post)
    (refusal,) = (await community.moderator.select(card.message, ["1"])).followups
    assert "cannot read" in words(refusal)
    assert len(internet.visits[FLUFFLE]) == 1


async def test_a_result_is_gated_by_what_its_channel_is_when_the_search_ends(community, internet):
    adult = internet.match(sfw=False)
    internet.faults[FLUFFLE] = lambda: unrestrict(community)
    assert adult["url"] not in everything(await community.search(art.calm(), where=community.adult))


@pytest.mark.parametrize("label", ["Share", "Next", "Search more"])
@pytest.mark.parametrize("restart", [False, True])
async def test_each_button_gates_anew(community, internet, label, restart):
    for _ in range(6):
        internet.match(sfw=False, artist="nocturne")
    post = await community.post(art.calm())
    card = await community.search(url=post.jump_url, where=community.adult, private=True)
    assert "nocturne" in words(card)
    if restart:
        await community.restart()
    unrestrict(community)
    answer = (await community.member.click(card.message, label=label)).response
    assert "nocturne" not in everything(answer)
    assert ("expired" if restart and label == "Share" else "6 results are withheld") in words(answer)


async def test_after_a_restart_a_messages_result_can_be_paged_widened_and_picked(community, internet):
    urls = [internet.match()["url"] for _ in range(6)]
    internet.scene("Tidepool Diaries")
    card = await menu(community, await community.post(drawing(1), drawing(2, (600, 300))))
    await community.restart()
    await community.member.select(card.message, ["1"])
    await community.restart()
    await community.member.click(card.message, label="Search more")
    await community.restart()
    await community.member.click(card.message, label="Next")
    assert urls[5] in words(card)
    assert "Search more" not in labels(card)
    assert art.opened(internet.visits[TRACEMOE][0].picture).size == (512, 256)


async def test_after_a_restart_only_those_who_may_read_the_message_can_search_it(community, internet, hidden_post):
    internet.match()
    card = await community.search(url=hidden_post.jump_url, who=community.moderator)
    await community.restart()
    assert "expired" in words((await community.member.click(card.message, label="Search more")).response)
    assert not internet.visits[TRACEMOE]
    copy = (await community.colleague.click(card.message, label="Search more")).response
    assert (copy.ephemeral, "Exact match" in words(copy), "Search more" in labels(card)) == (True, True, True)
    await community.moderator.click(card.message, label="Search more")
    assert "Search more" not in labels(card)
    assert "secret" not in everything(card)


async def test_after_a_restart_an_avatar_is_searched_again(community, internet):
    internet.match()
    internet.scene("Tidepool Diaries")
    painter = community.guild.add_member(community.env.create_user("painter", avatar="ab" * 16))
    internet.other_files = lambda url: art.saved(drawing(1)) if "/avatars/" in url else None
    card = await community.search(member=painter)
    await community.restart()
    await community.member.click(card.message, label="Search more")
    assert "Tidepool Diaries" in words(card)


async def test_after_a_restart_a_failed_search_is_made_again_from_the_cards_own_link(community, internet):
    internet.faults[FLUFFLE], match = 500, internet.match()
    card = await community.search(art.calm(), name="SPOILER_a.png")
    del internet.faults[FLUFFLE]
    await community.restart()
    await community.member.click(card.message, label="Search more")
    assert match["url"] in words(card)
    assert thumbnail(card)["spoiler"]


async def test_after_a_restart_share_posts_the_matches_that_the_card_holds(community, internet):
    match = internet.match()
    card = await community.search(art.calm(), name="SPOILER_a.png", private=True)
    await community.restart()
    shared = (await community.member.click(card.message, label="Share")).response
    assert (shared.ephemeral, match["url"] in words(shared), labels(shared)) == (False, True, [])
    assert thumbnail(shared)["spoiler"]


async def test_a_stop_during_search_more_leaves_the_matches_and_the_buttons(community, internet, services, monkeypatch):
    async def stall(_query, *, earlier, meanwhile, **_):
        await meanwhile(SearchResults(earlier, ("Fluffle",), (), more=True, awaited=("trace.moe",)))
        seen.append(words(card))
        await asyncio.shield(community.bot.tree.close(grace=0))

    match, seen = internet.match(), []
    card = await community.search(drawing(1))
    monkeypatch.setattr(services.search, "find", stall)
    await community.member.click(card.message, label="Search more")
    assert all(part in seen[0] for part in (match["url"], "waiting for trace.moe"))
    assert (match["url"] in words(card), "Still searching" in words(card)) == (True, False)
    assert "restart" in words(card)
    assert [(p["label"], p.get("disabled", False)) for p in parts(card) if p["type"] == 2] == [("Search more", False)]


@with_saucenao
async def test_a_full_page_with_the_artists_posts_and_no_links_fits_in_a_message(community, internet):
    internet.sauce()
    header = internet.sauces.pop()["header"]
    manga = {"source": "Salt Road", "part": " - Chapter 4", "artist": "Teal"}
    internet.sauces.append({"header": header | {"index_id": 37}, "data": manga})
    for length in (1, 370, 371, 372):
        data = {"ext_urls": ["https://b.test/" + "p" * length], "source": "https://www.a.test/" + "s" * length}
        internet.sauces.append({"header": header | {"index_id": 9}, "data": data | {"creator": ["*" * 99] * 3}})
    text = words(card := await community.search(art.calm(), where=community.adult))
    assert "**MangaDex** · Salt Road · Chapter 4 · art by Teal · no link" in text
    assert "artist's post on [a.test](https://www.a.test/s)" in text
    assert sum(len(part.get("content", "")) for part in parts(card)) <= 4000
