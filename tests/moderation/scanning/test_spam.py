"""What is a burst and what is not: slow ones, traps, innocents, and one burst after another."""

import dataclasses
import itertools
import time

import pytest

from bot.domain import Action, Move, Reason, Spam
from bot.domain.servers import Rule
from tests.moderation.scanning.test_bursts import again, burst
from tests.moderation.world import ALICE, BOB, GUILD
from tests.stage import art

TRAP = 50


@pytest.fixture(autouse=True)
async def punishing(world):
    await world.set(spam=Spam.timeout)
    await world.store.servers.change(GUILD, trap_channel_id=TRAP)


def reasons(card):
    return [finding.reason for case in card.cases for finding in case.objections]


async def post_marked(world, picture, channel, **marks):
    """`marks` are functions that make a field of the upload from its picture's key."""
    ref = world.write(picture, channel=channel)
    key = world.messages[ref].media[0].key
    world.messages[ref] = dataclasses.replace(world.messages[ref], **{name: mark(key) for name, mark in marks.items()})
    world.moderation.notice(world.messages[ref])
    await world.idle()
    return ref


async def spread(world, picture, *minutes_ago):
    return [await world.post(again(picture, n), channel=10 + n, ago=60 * ago) for n, ago in enumerate(minutes_ago)]


async def test_an_invited_bots_banner_stock_pictures_and_one_forum_make_no_burst(world):
    await burst(world, art.calm(), channels=[10, 11, 12, TRAP], by_invited_bot=True)
    gif, sketch = art.calm(), art.calm()
    for channel in (10, 11, 12, TRAP):
        await post_marked(world, gif, channel, stock_keys=lambda key: (key,))
    for thread in (21, 22, 23):
        await world.post(sketch, channel=thread, places=(thread, 20), in_forum=True, author=BOB)
    assert (world.cards, world.removed) == ({}, [])


async def test_each_thread_of_a_text_channel_is_a_channel(world):
    scam = art.calm()
    posts = [await world.post(scam, channel=thread, places=(thread, 20)) for thread in (21, 22, 23)]
    assert set(world.removed) == set(posts)


async def test_a_preview_is_a_copy_only_of_the_same_links(world):
    logo = art.calm()

    async def link(page, channel):
        return await post_marked(world, logo, channel, previewed_links=lambda key: {key: f"https://site.test/{page}"})

    for channel in (10, 11, 12):
        await link(channel, channel)
    assert not world.cards
    same = [await link("prize", channel) for channel in (10, 11, 12)]
    await link("another", 13)
    assert set(world.removed) == set(same)


async def test_a_slow_burst_gets_one_card_and_no_punishment_also_across_a_restart(world):
    scam = art.calm()
    posts = await spread(world, scam, 14, 9)
    await world.restart()
    posts += [await world.post(scam, channel=12, ago=180), await world.post(scam, channel=13)]
    (card,) = world.cards.values()
    assert ([case.ref for case in card.cases], reasons(card)) == (posts, [Reason.SLOW_BURST] * 4)
    assert (world.removed, world.timeouts_given) == ([], [])


async def test_three_channels_in_more_than_a_quarter_of_an_hour_are_nothing(world):
    await spread(world, art.calm(), 16, 8, 0)
    assert not world.cards


async def test_a_slow_burst_that_speeds_up_is_punished_for_its_fast_part_alone(world):
    posts = await spread(world, art.calm(), 12, 8, 0.5, 0.3, 0)
    (card,) = world.cards.values()
    assert reasons(card) == [Reason.SLOW_BURST] * 2 + [Reason.BURST] * 3
    assert (set(world.removed), world.timeouts_given) == (set(posts[2:]), [ALICE])
    await world.restart()
    await world.edit(posts[0])
    assert posts[0] in world.messages, "an edit of its text made it part of the fast burst"


async def test_a_copy_long_after_a_fast_burst_is_only_reported(world):
    posts = await spread(world, art.calm(), 12.4, 12.2, 12, 0)
    assert (set(world.removed), len(world.cards), len(world.card(posts[3]).cases)) == (set(posts[:3]), 1, 4)


async def test_the_trap_takes_its_catchs_copies_before_and_after_and_nothing_else(world):
    scam = art.calm()
    kept = [await world.post(art.calm()), await world.post(scam, author=BOB)]
    caught = [await world.post(again(scam, 1), ago=1200), await world.post(scam, channel=TRAP)]
    await world.restart()
    caught.append(await world.post(again(scam, 2), channel=11))
    (card,) = world.cards.values()
    assert (set(world.removed), list(world.messages), reasons(card)) == (set(caught), kept, [Reason.TRAP] * 3)
    assert world.timeouts_given == [ALICE]


async def test_the_trap_spares_moderators_the_unknown_and_what_was_there_before_it(world):
    await world.post(art.calm(), channel=TRAP, by_moderator=True)
    await world.post(art.calm(), channel=TRAP, by_moderator=None)
    await world.edit(world.write(art.calm(), channel=TRAP, ago=7200))
    just_before = world.write(art.calm(), channel=TRAP, ago=30)
    await world.moderation.resume(GUILD, [TRAP], world.messages[just_before].posted_at + 10)
    await world.edit(just_before)
    assert (world.cards, world.removed) == ({}, [])


@pytest.mark.parametrize("same_picture", [False, True])
async def test_a_burst_after_a_dismissed_one_is_a_new_incident_with_its_own_timeout_and_notice(world, same_picture):
    scam = art.calm()
    first = world.card((await burst(world, scam))[0])
    await world.click(first, Move.DISMISS)
    second_posts = await burst(world, scam if same_picture else art.calm(), text="free nitro")
    second = world.card(second_posts[0])
    assert ([case.ref for case in second.cases], len(first.cases)) == (second_posts, 3)
    assert world.timeouts_given == [ALICE, ALICE]
    assert any("free nitro" in notice for notice in world.dms[ALICE])


async def test_a_scam_that_starts_again_long_after_its_burst_was_confirmed_is_a_new_incident(world):
    await world.set(spam=Spam.report)
    first = world.card((await spread(world, scam := art.calm(), 11.4, 11.2, 11))[0])
    await world.press(first, "Remove all")
    second_posts = await burst(world, scam)
    second = world.card(second_posts[0])
    assert ([case.ref for case in second.cases], len(first.cases)) == (second_posts, 3)
    assert "Needs review" in second.words


async def test_a_scam_that_starts_again_when_its_timeout_is_over_gets_a_new_timeout_and_notice(world, monkeypatch):
    await world.set(timeout_seconds=60)
    first = world.card((await burst(world, scam := art.calm()))[0])
    await world.press(first, "Remove all")
    monkeypatch.setattr(time, "time", itertools.count(time.time() + 90, 1e-5).__next__)
    world.timeouts.clear()
    second_posts = await burst(world, scam)
    assert set(second_posts) <= set(world.removed)
    assert (len(world.cards), world.timeouts_given, len(world.dms[ALICE])) == (2, [ALICE, ALICE], 2)


async def test_copies_join_a_burst_again_once_its_decision_is_undone(world):
    await world.set(spam=Spam.report)
    scam = art.calm()
    card = world.card((await burst(world, scam))[0])
    await world.click(card, Move.DISMISS)
    await world.post(again(scam, 7), channel=13)
    await world.click(card, Move.UNDO)
    assert world.card(await world.post(again(scam, 8), channel=14)) is card


async def test_another_picture_gets_a_card_of_its_own_whether_it_bursts_or_is_edited_in(world):
    await world.set(spam=Spam.report)
    posts = await burst(world, art.calm())
    await world.edit(posts[0], art.lurid())
    await burst(world, art.calm())
    assert sorted(len(card.cases) for card in world.cards.values()) == [1, 3, 3]
    assert len({card.preview for card in world.cards.values()}) == 3


async def test_an_albums_pictures_share_one_incident(world):
    pair = art.calm(), art.calm()
    for channel in (10, 11, 12):
        await world.post(*pair, channel=channel)
    (card,) = world.cards.values()
    assert (len(card.cases), reasons(card), world.timeouts_given) == (3, [Reason.BURST] * 6, [ALICE])


async def test_a_setting_that_changes_during_a_burst_applies_from_the_next_upload(world):
    await world.set(spam=Spam.report)
    scam = art.calm()
    await burst(world, scam)
    await world.set(spam=Spam.timeout)
    later = [await world.post(scam, channel=channel) for channel in (13, 14)]
    assert (world.removed, world.timeouts_given) == (later, [ALICE])


async def test_each_upload_of_a_burst_goes_by_the_rules_of_its_own_channel(world):
    rules = (Rule(10, False, spam=Spam.report), Rule(11, False, spam=Spam.off))
    await world.store.servers.change(GUILD, rules=rules)
    posts = await burst(world, art.calm(), channels=range(10, 14))
    assert (set(world.removed), [len(world.cards_of(ref)) for ref in posts]) == (set(posts[2:]), [1, 0, 1, 1])


async def test_a_resave_of_a_picture_that_was_marked_safe_is_never_removed_as_a_burst(world):
    await world.set(action=Action.report)
    picture = art.lurid()
    await world.click(world.card(await world.post(picture, author=BOB)), Move.MARK_SAFE)
    await burst(world, picture)
    await world.post(again(picture, 5), channel=TRAP)
    assert (world.removed, world.timeouts_given) == ([], [])


async def test_an_authors_uploads_of_the_last_hour_are_known_across_a_restart(world):
    await world.post(art.calm(), ago=4000)
    await world.post(art.calm(), author=BOB)
    theirs = [await world.post(art.calm(), ago=3000)]
    await world.restart()
    found = await world.moderation.history._scanner.recent.of_poster(GUILD, (ALICE, None))
    assert [upload.ref for upload in found] == theirs
