import asyncio

import pytest

from bot.domain import Action, Decision, Step, Tally
from bot.moderation.intake import arrivals, queue
from bot.moderation.ports import ChatUnavailable
from bot.moderation.review.decisions import NotPossible
from bot.moderation.scanning import examining
from tests.stage import art
from tests.stage.host import eventually

LURID, CALM = art.saved(art.lurid((64, 64))), art.saved(art.calm((64, 64)))


async def test_servers_take_turns_and_cards_never_hold_up_deletions(room):
    room.cards_flow.clear()
    raid = [room.post(LURID) for _ in range(150)]
    elsewhere = room.post(LURID, guild=2)
    await room.idle(cards=False)
    assert sorted(room.removed, key=lambda ref: ref.message_id) == [*raid, elsewhere]
    assert room.removed.index(elsewhere) < 50
    assert not room.cards
    room.cards_flow.set()
    await room.idle()
    assert len(room.cards) == len(set(room.cards)) == 151


async def test_a_backlog_past_what_memory_holds_is_read_from_discord_again(room, monkeypatch):
    monkeypatch.setattr(queue, "MAX_UPLOADS_IN_MEMORY", 5)
    posted = [room.post(CALM) for _ in range(40)]
    await room.idle()
    assert set(room.fetched) == set(posted[5:])
    assert await room.store.uploads.tally(1, 0) == Tally(40, 0, 0, 0)


async def test_a_database_that_is_away_for_a_while_loses_no_upload(room, internet):
    in_flight = room.post(LURID)
    await eventually(lambda: internet.visits)
    room.database_up = False
    during = room.post(LURID)
    await eventually(lambda: room.refusals > 2)
    room.database_up = True
    await room.idle(cards=False)
    await room.moderation.sweep()
    await room.idle()
    assert sorted(room.cards, key=lambda ref: ref.message_id) == [in_flight, during]
    assert await room.store.uploads.tally(1, 0) == Tally(2, 2, 0, 0)


async def test_uploads_that_memory_cannot_hold_meanwhile_are_caught_up_from_history(room, monkeypatch):
    monkeypatch.setattr(arrivals, "MAX_UNSAVED", 1)
    coverage = room.moderation.coverage
    await coverage.begin(1)
    coverage.end(1)
    room.database_up = False
    room.post(CALM)
    assert not coverage.behind(1)
    room.post(CALM)
    assert coverage.behind(1)
    room.database_up = True
    await room.idle()
    await coverage.save({1})
    assert await room.store.servers.watched_until(1) == 0


async def test_after_a_restart_a_process_takes_only_its_own_servers_work(room):
    ours, theirs = room.write(LURID), room.write(LURID, guild=3)
    await room.store.uploads.add([ours, theirs])
    room.restart()
    await room.moderation.sweep()
    await room.idle()
    assert room.removed == room.cards == [ours]


async def test_a_removal_that_discord_missed_is_made_up_for(room, monkeypatch):
    async def away(_):
        raise ChatUnavailable("no connection")

    with monkeypatch.context() as patch:
        patch.setattr(room, "remove", away)
        ref = room.post(LURID)
        await room.idle()
    assert not room.removed
    room.restart()
    await room.moderation.sweep()
    await room.idle()
    assert room.removed == room.cards == [ref]


async def test_a_card_that_went_out_just_before_a_crash_is_not_posted_again(room, monkeypatch):
    async def crash(*_):
        raise asyncio.CancelledError

    with monkeypatch.context() as patch:
        patch.setattr(room.store.cases, "note_shown", crash)
        ref = room.post(LURID)
        await room.idle()
    room.restart()
    await room.moderation.sweep()
    await room.idle()
    assert room.cards == [ref]
    assert (await room.store.cases.get(1, ref.message_id)).card == ref


async def test_a_message_that_keeps_bringing_the_bot_down_is_reported_and_not_opened_again(room, internet):
    await room.store.uploads.add([ref := room.write(LURID)])
    for _ in range(examining.MAX_ATTEMPTS):
        await room.store.uploads.take(1, 1, [])
    for _ in range(2):  # the second time, as catching up would
        room.moderation.notice(room.messages[ref])
        await room.idle()
    assert [(gap.ref, gap.reason) for gap in room.gaps] == [(ref, examining.GAVE_UP)]
    assert not internet.visits


async def test_what_cannot_be_downloaded_is_reported_unless_its_author_took_it_back(room, internet):
    kept, withdrawn = room.post(CALM), room.post(CALM)
    internet.files.clear()
    del room.messages[withdrawn]
    await room.idle()
    internet.faults["files.test"] = 503
    unreachable = room.post(CALM)
    await room.idle()
    assert [gap.ref for gap in room.gaps] == [kept, unreachable]
    assert "HTTP 503" in room.gaps[1].reason


async def test_a_bug_in_a_scan_is_reported_as_not_scanned(room, services, monkeypatch):
    monkeypatch.setattr(services.judge, "verdict", None)
    ref = room.post(CALM, art.silence())
    await room.idle()
    assert [gap.ref for gap in room.gaps] == [ref]


async def test_sound_raises_nothing(room):
    room.post(art.silence())
    await room.idle()
    assert await room.store.uploads.tally(1, 0) == Tally(0, 0, 0, 0)
    assert not room.gaps


async def test_two_moderators_who_click_together_decide_once(room):
    await room.moderation.enable(1, 1.0, action=Action.report)
    ref = room.post(LURID)
    await room.idle()
    clicks = (
        room.moderation.review.decide(1, ref.message_id, decision, 99) for decision in (Decision.REMOVED, Decision.SAFE)
    )
    first, second = await asyncio.gather(*clicks, return_exceptions=True)
    assert (first.case.removal, type(second), room.removed) == (Step.DONE, NotPossible, [ref])
    assert await room.store.marks.safe_hashes(1) == set()


async def test_a_block_holds_in_its_own_server_without_asking_a_classifier(room, services, monkeypatch):
    picture = art.calm()
    await room.moderation.review.block(room.messages[room.write(picture)], 99)
    spared = room.post(picture, guild=2)
    await room.idle()
    monkeypatch.setattr(services.judge, "verdict", lambda _: pytest.fail("a classifier was asked"))
    copy = room.post(art.saved(picture, "JPEG"))
    await room.idle()
    assert (copy in room.removed, spared in room.removed) == (True, False)
