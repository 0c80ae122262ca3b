import sqlite3
from contextlib import closing

import discord
import numpy as np
import pytest
from PIL import Image, ImageOps

from cogs.cards.evidence import kept_files
from tests.cogs.conftest import SWEEP_INTERVAL_SECONDS, labels, parts, thumbnail, words
from tests.stage import art

CHOICES = ["Remove", "Remove and block", "Dismiss", "Mark safe"]


async def decide(community, message, label, who=None):
    return await (who or community.moderator).click(community.card(message), label=label)


def timed_out(community, person):
    return community.env.backend.guilds[community.guild.id].members[person.id].timed_out_until is not None


def files(community, card):
    return {file.filename: community.env.backend.cdn.get(file.url) for file in card.attachments}


async def test_report_leaves_the_message_and_the_card_tells_everything(community):
    await community.enable()
    message = await community.post(art.lurid(), text="look @everyone **here**")
    card = community.card(message)
    for expected in (f"<@{community.member.id}>", f"<#{community.general.id}>", message.jump_url, "Score 1.00"):
        assert expected in words(card)
    assert "(Local model)" in words(card)
    assert "> look @\u200beveryone **here**" in words(card)
    assert labels(card) == CHOICES
    assert community.is_up(message)


async def test_the_preview_is_spoilered_and_holds_no_detail(community):
    await community.enable()
    speckled = np.array(art.lurid())
    speckled[::2, ::2, 1] = 90
    card = community.card(await community.post(Image.fromarray(speckled)))
    assert thumbnail(card)["spoiler"]
    (preview,) = files(community, card).values()
    assert np.abs(np.diff(np.asarray(art.opened(preview), dtype=int), axis=1)).max() < 8


async def test_no_preview_is_attached_when_turned_off(community):
    await community.enable(preview="none")
    assert not community.card(await community.post(art.lurid())).attachments


@pytest.mark.parametrize(
    ("sensitivity", "score", "carded", "deleted"),
    [
        ("normal", 0.5, False, False),
        ("normal", 0.7, True, False),
        ("normal", 0.93, True, True),
        ("relaxed", 0.7, False, False),
        ("relaxed", 0.93, True, False),
        ("strict", 0.5, True, False),
        ("strict", 0.85, True, True),
    ],
)
async def test_delete_acts_only_from_the_second_threshold(community, sensitivity, score, carded, deleted):
    await community.enable(action="delete", sensitivity=sensitivity)
    message = await community.post(art.scoring(score))
    assert (bool(community.cards(message)), not community.is_up(message)) == (carded, deleted)


async def test_long_text_is_attached_and_the_card_keeps_it_through_a_restart_and_a_decision(community):
    await community.enable(action="delete")
    message = await community.post(art.lurid(), text=(text := "a long story " * 140).strip())
    await community.restart()
    await decide(community, message, "Confirm")
    card = community.card(message)
    assert files(community, card)["message.txt"].decode() == text.strip()
    assert "> a long story" in words(card)
    assert f"Confirmed by <@{community.moderator.id}>" in words(card)
    assert {11, 13} <= {part["type"] for part in parts(card)}


async def test_the_card_goes_without_a_preview_that_discord_refuses(community):
    await community.enable()
    community.env.inject_error("POST", f"/channels/{community.log.id}/messages", status=400, code=20009, times=1)
    card = community.card(await community.post(art.lurid(), text="caption"))
    assert not card.attachments
    assert "caption" in words(card)


async def test_a_decision_shows_even_if_discord_will_not_keep_the_cards_files(community):
    await community.enable()
    message = await community.post(art.lurid(), text="caption")
    community.env.inject_error("PATCH", "/webhooks/*", status=400, code=50035, times=1)
    await decide(community, message, "Mark safe")
    assert all(part in words(community.card(message)) for part in ("Marked safe", "caption"))


async def test_a_card_that_discord_could_not_take_is_posted_later_once(community):
    await community.enable()
    community.env.inject_error("POST", f"/channels/{community.log.id}/messages", status=503, times=1)
    message = await community.post(art.lurid())
    assert not community.cards(message)
    await community.env.advance_time(SWEEP_INTERVAL_SECONDS)
    assert len(community.cards(message)) == 1


async def test_a_refused_deletion_names_the_permission_without_asking_discord(community):
    overwrites = {community.guild.me: discord.PermissionOverwrite(manage_messages=False)}
    channel = community.guild.create_text_channel("hands-off", overwrites=overwrites)
    await community.enable(action="delete")
    assert "lacks Manage Messages" in words(community.card(await community.post(art.lurid(), where=channel)))
    assert not any(request.method == "DELETE" for request in community.env.http_requests)


async def test_a_refused_timeout_names_the_permission(community):
    await community.enable(action="timeout")
    community.env.inject_error("PATCH", "/guilds/*/members/*", status=403, code=50013)
    assert "lacks Timeout Members" in words(community.card(await community.post(art.lurid())))


@pytest.mark.parametrize("label", ["Undo", "Mark safe"])
async def test_a_timeout_is_lifted_by(community, label):
    await community.enable(action="timeout")
    message = await community.post(art.lurid())
    assert timed_out(community, community.member)
    assert not community.is_up(message)
    await decide(community, message, label)
    assert not timed_out(community, community.member)
    assert "timeout was lifted" in words(community.card(message))


async def test_only_members_with_manage_messages_decide(community):
    await community.enable()
    message = await community.post(art.lurid())
    refusal = (await decide(community, message, "Remove", who=community.other)).response
    assert refusal.ephemeral
    assert "Manage Messages" in words(refusal)
    assert community.is_up(message)


async def test_a_card_counts_the_authors_earlier_confirmed_cases(community):
    await community.enable()
    for label in ("Remove", "Mark safe", "Remove and block"):
        await decide(community, await community.post(art.lurid()), label)
    assert "2 earlier confirmed cases" in words(community.card(await community.post(art.lurid())))
    assert "0 earlier" in words(community.card(await community.post(art.lurid(), who=community.other)))


async def test_mark_safe_covers_those_bytes_alone_until_undone(community):
    await community.enable()
    first = await community.post(picture := art.lurid())
    await decide(community, first, "Mark safe")
    assert not community.cards(await community.post(picture))
    assert community.cards(await community.post(art.saved(picture, "JPEG")))
    await decide(community, first, "Undo")
    assert community.cards(await community.post(picture))
    assert labels(community.card(first)) == CHOICES


async def test_a_block_deletes_copies_anywhere_in_the_server_until_undone(community):
    await community.enable(action="report")
    first = await community.post(picture := art.lurid())
    await decide(community, first, "Remove and block")
    entry = words(community.card(first)).partition("On the blocklist as ")[2].split("`")[1]
    assert entry in words(await community.scan("blocklist"))
    await community.restart()
    copy = art.saved(ImageOps.mirror(picture).crop((12, 9, 388, 291)).resize((240, 180)), "JPEG", quality=60)
    for where in (community.general, community.adult):
        assert not community.is_up(repost := await community.post(copy, where=where))
        assert f"copy of a blocked picture. It matches entry {entry}" in words(community.card(repost))
    await decide(community, first, "Undo")
    assert community.is_up(await community.post(copy))


async def test_a_flat_picture_is_removed_but_not_blocked_and_the_moderator_is_told_why(community):
    await community.enable()
    message = await community.post(Image.new("RGB", (300, 300), "magenta"))
    result = await decide(community, message, "Remove and block")
    assert "too flat to block" in words(result.followups[0])
    assert not community.is_up(message)
    assert "empty" in words(await community.scan("blocklist"))


async def test_the_block_menu_removes_any_picture_and_its_card_can_undo_that(community):
    await community.enable()
    message = await community.post(scam := art.calm(), text="free gift")
    answer = (await community.moderator.context_menu(community.general, "Block this image", message)).response
    assert answer.ephemeral
    assert not community.is_up(message)
    assert not community.is_up(await community.post(scam))
    assert "free gift" in words(community.card(message))
    await decide(community, message, "Undo")
    assert community.is_up(await community.post(scam))


async def test_the_check_menu_gives_scores_and_does_nothing(community):
    message = await community.post(art.scoring(0.7), art.calm(), b"junk")
    answer = (await community.moderator.context_menu(community.general, "Check this image", message)).response
    assert all(part in words(answer) for part in ("Score 0.7", "**Picture 2:** safe", "**Picture 3:** not scanned"))
    assert community.is_up(message)
    assert not community.log.history()


async def test_the_database_holds_no_text_or_url_and_privacy_erases_a_persons_id(community, tmp_path):
    def dump():
        with closing(sqlite3.connect(tmp_path / "purrview.db")) as database:
            return "\n".join(database.iterdump())

    await community.enable()
    decided = await community.post(("holiday.png", art.saved(art.lurid())), text="private words")
    undecided = await community.post(art.lurid())
    await decide(community, decided, "Remove and block")
    assert not any(part in dump() for part in ("private words", "holiday", "http"))
    for person in (community.member, community.moderator):
        assert str(person.id) in dump()
        policy = (await person.slash(community.general, "privacy")).response
        assert "never leave" in words(policy)
        await person.click(policy.message, label="Erase my records")
        assert "Erased" in words(policy)
        assert str(person.id) not in dump()
    await decide(community, undecided, "Remove", who=community.colleague)
    assert not community.is_up(undecided)


async def test_an_albums_card_shows_each_picture_and_its_menu_limits_the_block_also_after_a_restart(community):
    await community.enable()
    message = await community.post(scam := art.calm(), meme := art.calm())
    await community.other.context_menu(community.general, "Report this image", message)
    assert len(files(community, community.card(message))) == 2
    (menu,) = [part for part in parts(community.card(message)) if part["type"] == 3]
    await community.moderator.select(
        community.card(message), [menu["options"][0]["value"]], custom_id=menu["custom_id"]
    )
    await community.restart()
    await decide(community, message, "Remove and block")
    assert len(files(community, community.card(message))) == 2
    assert [community.is_up(await community.post(picture, who=community.other)) for picture in (scam, meme)] == [
        False,
        True,
    ]


async def test_the_block_menu_on_a_card_means_the_cards_picture_and_not_its_preview(community):
    await community.enable()
    message = await community.post(picture := art.lurid())
    answer = await community.moderator.context_menu(community.log, "Block this image", community.card(message))
    assert "Blocked." in words(answer.response)
    assert "On the blocklist" in words(community.card(message))
    assert not community.is_up(message)
    assert not community.is_up(await community.post(picture, who=community.other))


async def test_a_card_spells_out_its_author_and_dates_their_account_and_the_post(community):
    await community.enable()
    message = await community.post(art.lurid())
    card = words(community.card(message))
    assert f"({message.author.name})" in card
    assert f"<t:{int(message.created_at.timestamp())}:f>" in card
    assert f"Account made <t:{int(message.author.created_at.timestamp())}:R>" in card
    assert "Joined <t:" in card


async def test_a_card_that_discord_refuses_is_replaced_by_a_plain_one_that_works(community):
    await community.enable()
    community.env.inject_error("POST", f"/channels/{community.log.id}/messages", status=400, code=240000, times=1)
    message = await community.post(art.lurid(), text="see https://harmful.test")
    (card,) = community.log.history()
    assert ("harmful" in words(card), "could not be posted" in words(card)) == (False, True)
    await community.moderator.click(card, label="Remove")
    assert not community.is_up(message)


async def test_an_edit_names_each_file_that_it_keeps(community):
    await community.enable()
    message = await community.post(art.lurid())
    (preview,) = community.card(message).attachments
    assert [file.to_dict() for file in kept_files(community.card(message))] == [
        {"id": str(preview.id), "filename": "SPOILER_preview.jpg"}
    ]
