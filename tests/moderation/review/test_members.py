"""Notices, appeals and members' reports."""

from types import SimpleNamespace

import pytest

from bot.domain import Action, Answer, Decision, Move, Spam
from bot.moderation.lifecycle import NotPossible
from tests.moderation.world import ALICE, BOB, GUILD
from tests.stage import art


async def appeal(world, ref, who=ALICE, reason="It is a plum"):
    await world.moderation.appeals.make(GUILD, ref.message_id, 0, who, reason)
    await world.idle()


async def report(world, ref, who):
    await world.moderation.member_reports.report(world.messages[ref], who)
    await world.idle()


async def test_a_removal_from_a_card_gives_the_text_back_even_after_a_restart(world):
    ref = await world.post(art.lurid(), text="three evenings")
    assert not world.dms
    await world.restart()
    await world.click(world.card(ref), Move.REMOVE)
    await world.restart()
    assert world.dms == {ALICE: [("removed", "three evenings")]}


async def test_nobody_is_told_for_a_webhook_or_where_notices_are_off(world):
    await world.set(action=Action.timeout)
    ref = await world.post(art.lurid(), author=500, posted_as="Juniper")
    assert ("Juniper" in world.card(ref).words, "earlier" in world.card(ref).words) == (True, False)
    await world.set(action=Action.delete, notify=False)
    await world.post(art.lurid())
    assert (len(world.removed), world.dms, world.timeouts) == (2, {}, {})


async def test_notices_are_on_only_for_servers_that_are_set_up_from_now_on(world):
    await world.store.servers.change(2, log_channel_id=5)
    assert [(await world.moderation.enable(guild, 1.0, log_channel_id=6)).notify for guild in (2, 3)] == [False, True]


async def test_the_card_says_when_the_author_could_not_be_told(world):
    await world.set(action=Action.delete)
    world.closed_dms.add(ALICE)
    assert "could not be told" in world.card(await world.post(art.lurid())).words


@pytest.mark.parametrize(("move", "decision"), [(Move.MARK_SAFE, Decision.SAFE), (Move.TURN_DOWN, Decision.BLOCKED)])
async def test_an_appeal_against_a_block_is_announced_answered_and_made_once(world, move, decision):
    ref = await world.post(picture := art.lurid())
    await world.click(card := world.card(ref), Move.BLOCK)
    await appeal(world, ref)
    assert ("It is a plum" in card.words, card.labels, world.alerts) == (
        True,
        ["Turn down", "Forgive", "Mark safe", "Undo"],
        ["appeal"],
    )
    await world.click(card, move)
    assert world.dms[ALICE][-1] == ("answer", Answer.MAY_REPOST if decision is Decision.SAFE else Answer.TURNED_DOWN)
    assert (await world.post(picture) in world.messages) == (decision is Decision.SAFE)
    assert await world.store.marks.count_blocks(GUILD) == (decision is Decision.BLOCKED)
    with pytest.raises(NotPossible, match="already"):
        await appeal(world, ref)


async def test_only_the_author_of_a_removed_post_can_appeal_and_must_say_why(world):
    ref = await world.post(art.lurid())
    with pytest.raises(NotPossible, match="no longer on record"):
        await appeal(world, ref)
    await world.click(world.card(ref), Move.REMOVE)
    with pytest.raises(NotPossible, match="no longer on record"):
        await appeal(world, ref, who=BOB)
    with pytest.raises(NotPossible, match="few words"):
        await appeal(world, ref, reason=" \0 ")


async def test_an_appeal_that_another_process_took_shows_at_the_next_sweep(world):
    await world.set(action=Action.delete)
    card = world.card(await world.post(art.lurid()))
    await world.store.appeals.add(card.cases[0], "It is a plum")
    await world.sweep()
    assert "It is a plum" in card.words


async def test_an_incident_is_appealed_once_and_upheld_as_a_whole(world):
    await world.set(spam=Spam.timeout)
    picture = art.calm()
    posts = [await world.post(picture, channel=channel) for channel in range(10, 13)]
    await world.click(card := world.card(posts[0]), Move.REMOVE)
    assert len(await world.moderation.appeals.removals(GUILD, ALICE)) == 1
    await appeal(world, posts[1])
    with pytest.raises(NotPossible, match="already"):
        await appeal(world, posts[2])
    await world.click(card, Move.MARK_SAFE)
    assert ({case.decision for case in card.cases}, world.timeouts) == ({Decision.SAFE}, {})
    assert world.dms[ALICE] == [("removed", "caption"), ("answer", Answer.MAY_REPOST)]


async def test_reports_share_one_card_and_delete_nothing(world):
    await world.set(action=Action.timeout)
    ref = await world.post(art.calm())
    for who in (BOB, BOB, 100):
        await report(world, ref, who)
    assert f"Reported by <@{BOB}> and <@100>." in world.card(ref).words
    assert (world.removed, world.timeouts) == ([], {})
    await world.click(world.card(ref), Move.MARK_SAFE)
    with pytest.raises(NotPossible, match="already looked"):
        await report(world, ref, 101)
    await world.edit(ref, art.calm())
    await report(world, ref, 101)
    assert [[f.position for f in card.cases[0].findings] for card in world.cards_of(ref)] == [[1], [2]]


async def test_a_report_joins_the_card_that_the_bot_raised_and_takes_what_it_cannot_read(world):
    flagged, unreadable = await world.post(art.lurid()), await world.post(b"junk")
    for ref in (flagged, unreadable):
        await report(world, ref, BOB)
        assert "Reported by" in world.card(ref).words


async def test_one_person_can_report_only_so_much_and_erasure_does_not_reset_that(world, monkeypatch):
    monkeypatch.setattr("bot.rate_limit.time", SimpleNamespace(monotonic=lambda: 0))
    for _ in range(5):
        await report(world, world.write(art.calm((64, 64))), BOB)
    await world.store.retention.erase_person(BOB)
    with pytest.raises(NotPossible, match="Try again in 10 minutes"):
        await report(world, world.write(art.calm()), BOB)
    assert len(world.cards) == 5


async def test_an_incidents_appeals_are_answered_one_at_a_time_and_never_unread(world):
    await world.set(action=Action.delete)
    picture = art.lurid()
    posts = [await world.post(picture, author=100 + n) for n in range(6)]
    for n in range(3, 6):
        await appeal(world, posts[n], who=100 + n, reason=f"Reason {n}")
    card = world.card(posts[5])
    assert ("Reason 3" in card.words, "Reason 4" in card.words, "2 more appeals" in card.words) == (True, False, True)

    await world.press(card, "Turn down")
    with pytest.raises(NotPossible, match="already decided"):  # a colleague presses the same button a moment later
        await world.click(card, Move.TURN_DOWN, posts[3].message_id)
    await world.press(card, "Forgive")
    assert "Reason 5" in card.words
    assert [world.dms[100 + n][1:] for n in (3, 4, 5)] == [
        [("answer", Answer.TURNED_DOWN)],
        [("answer", Answer.FORGIVEN)],
        [],
    ]


async def test_a_reporter_can_give_one_reason_and_nobody_else_can(world):
    ref = await world.post(art.calm())
    await report(world, ref, BOB)
    add_reason = world.moderation.member_reports.add_reason
    with pytest.raises(NotPossible, match="already has a reason"):
        await add_reason(GUILD, ref.message_id, 0, 100, "not my report")
    await add_reason(GUILD, ref.message_id, 0, BOB, "traced from **my** sketch")
    await world.idle()
    assert r"traced from \*\*my\*\* sketch" in world.card(ref).words
    with pytest.raises(NotPossible, match="already has a reason"):
        await add_reason(GUILD, ref.message_id, 0, BOB, "and more")


async def test_an_appeal_to_a_server_that_the_bot_has_left_is_refused(world):
    await world.set(action=Action.delete)
    ref = await world.post(art.lurid())
    world.serves = lambda _: False
    await world.store.retention.note_departure(GUILD, 1.0)
    with pytest.raises(NotPossible, match="no longer in that server"):
        await appeal(world, ref)


async def test_an_author_who_has_appealed_is_written_to_in_their_own_language(world):
    await world.set(action=Action.delete)
    await world.store.servers.change(GUILD, language="ja")
    ref = await world.post(art.lurid())
    await world.moderation.appeals.make(GUILD, ref.message_id, 0, ALICE, "A plum", "ru")
    await world.click(world.card(ref), Move.TURN_DOWN)
    await world.post(art.lurid(), author=BOB)
    assert world.dm_languages == ["ja", "ru", "ja"]
