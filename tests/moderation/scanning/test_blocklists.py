import hashlib

import pytest
from PIL import ImageOps
from sqlalchemy import select

from bot.domain import Action, Decision, Move, Reason
from bot.imaging.loader import PictureFile
from bot.imaging.picture import Picture
from bot.matching import Hit, Likeness, Shortlist, is_outdated, signature_of
from bot.matching.fingerprint import fingerprint
from bot.storage.tables import blocks
from tests.moderation.world import ALICE, BOB, GUILD, MODERATOR
from tests.stage import art


def edited(picture):
    return art.saved(ImageOps.expand(ImageOps.mirror(picture).crop((40, 30, 360, 270)), 30, "black"), "JPEG")


async def listed(world, file, data, **more):
    row = {"guild_id": GUILD, "sha256": hashlib.sha256(file).hexdigest(), "message_id": 0, "added_at": 5, "added_by": 3}
    await world.store.database.run(blocks.insert().values(**row, fingerprint=data, **more))
    await world.moderation.blocklists.changed(GUILD)


async def test_a_blocked_copys_card_names_the_entry_and_a_wrong_match_can_be_marked_safe(world):
    await world.block(world.write(scam := art.calm()))
    ref = await world.post(copy := edited(scam), author=BOB)
    assert ref in world.removed
    assert f"was blocked by <@{MODERATOR}> on <t:" in world.card(ref).words
    await world.click(world.card(ref), Move.MARK_SAFE)
    assert await world.post(copy, author=BOB) in world.messages


async def test_marking_the_blocked_file_itself_safe_says_that_the_entry_stays(world):
    await world.block(world.write(scam := art.calm()))
    assert "edited copies are still deleted" in await world.click(world.card(await world.post(scam)), Move.MARK_SAFE)


async def test_a_likely_match_raises_a_card_and_deletes_nothing(world, monkeypatch):
    await world.set(action=Action.timeout)
    await world.block(world.write(art.calm()))
    (entry,) = await world.store.marks.origins(GUILD)
    monkeypatch.setattr(Shortlist, "is_empty", False)
    monkeypatch.setattr(Shortlist, "confirm", lambda *_: [Hit(entry, Likeness.LIKELY)])
    doubtful, lurid = await world.post(art.calm(), author=BOB), await world.post(art.lurid(), author=100)
    assert "possibly a copy" in world.card(doubtful).words
    assert (doubtful in world.removed, lurid in world.removed, world.timeouts_given) == (False, True, [100])


@pytest.mark.parametrize("exact", [True, False])
async def test_an_imported_entry_only_asks_until_a_moderator_here_blocks_it(world, exact):
    await world.set(action=Action.delete)
    file = art.saved(scam := art.calm())
    await listed(world, file, signature_of(Picture((scam,))), import_id=77)
    ref = await world.post(file if exact else edited(scam))
    assert (world.removed, world.card(ref).cases[0].findings[0].reason) == ([], Reason.IMPORTED)
    await world.click(world.card(ref), Move.BLOCK)
    assert await world.post(file, author=BOB) in world.removed


async def test_an_entry_of_the_first_release_deletes_close_copies_and_gets_a_signature(world):
    file = art.saved(scam := art.calm())
    await listed(world, file, fingerprint((await PictureFile([file], "", world._pool).picture()).cover))
    assert await world.post(art.saved(scam.resize((300, 225)), "JPEG"), author=100) in world.removed
    assert await world.post(edited(scam), author=101) not in world.removed
    assert await world.post(file, author=102) in world.removed
    assert not is_outdated((await world.store.database.column(select(blocks.c.fingerprint)))[0])
    assert await world.post(edited(scam), author=103) in world.removed


async def test_a_full_blocklist_still_removes_and_says_why_nothing_was_blocked(world, monkeypatch):
    monkeypatch.setattr("bot.moderation.review.remarks.MAX_ENTRIES", 1)
    await world.block(world.write(art.calm()))
    ruling = await world.block(ref := world.write(art.calm()))
    assert (ref in world.removed, ruling.case.decision) == (True, Decision.REMOVED)
    assert "blocklist is full" in ruling.remark


@pytest.mark.parametrize("restart", [False, True])
async def test_a_block_removes_the_last_hours_copies_without_a_timeout(world, restart):
    await world.set(action=Action.timeout)
    scam = art.calm()
    old, other = await world.post(scam, author=100, ago=3700), await world.post(art.calm(), author=101)
    copies = [await world.post(edited(scam), author=BOB), await world.post(scam, author=102, age_restricted=True)]
    if restart:
        await world.restart()
    await world.block(await world.post(scam))
    assert [ref in world.messages for ref in (old, other, *copies)] == [True, True, False, False]
    assert (all(map(world.cards_of, copies)), world.timeouts_given) == (True, [])
    assert not world.store.servers.get(GUILD).clearing_due


async def test_a_block_settles_its_copies_open_cards_and_spares_what_was_marked_safe(world):
    picture = art.lurid()
    cleared = await world.post(art.saved(picture, "JPEG"), author=100)
    await world.click(world.card(cleared), Move.MARK_SAFE)
    copy, first = await world.post(edited(picture), author=BOB), await world.post(picture, author=ALICE)
    await world.click(world.card(first), Move.BLOCK)
    assert (set(world.removed), world.card(copy).labels[-1]) == ({first, copy}, "Undo")


async def test_copies_that_a_crash_left_are_removed_after_it(world):
    scam = art.calm()
    copy = await world.post(scam, author=BOB)
    await world.moderation._copies.tasks.close()
    await world.block(world.write(scam))
    assert copy in world.messages
    await world.restart()
    assert copy in world.removed


async def test_a_partly_seen_video_is_never_a_silent_pass(world, monkeypatch):
    async def cut_short(_):
        return Picture((art.calm(),), (1.0,), unseen="Only the first minute was seen.")

    monkeypatch.setattr(PictureFile, "picture", cut_short)
    ref = await world.post(art.calm())
    assert [(gap.ref, gap.reason) for gap in await world.store.gaps.listed_on(GUILD, 1, 9)] == [
        (ref, "Only the first minute was seen.")
    ]


async def test_an_own_block_pushes_an_imported_entry_out_of_a_full_list(world, monkeypatch):
    for module in ("remarks", "deciding"):
        monkeypatch.setattr(f"bot.moderation.review.{module}.MAX_ENTRIES", 1)
    await listed(world, b"theirs", b"", import_id=77)
    await world.block(world.write(art.calm()))
    assert list((await world.store.marks.origins(GUILD)).values()) == [None]


async def test_a_block_does_not_look_for_an_earlier_blocks_copies_again(world, monkeypatch):
    monkeypatch.setattr("bot.moderation.scanning.copies.MAX_BLIND_CHECKS", 0)
    scam = art.calm()
    await world.block(world.write(scam))
    await world.post(scam, author=BOB)
    world.downloads.clear()
    other = world.messages[world.write(art.calm())]
    await world.block(other.ref)
    assert set(world.downloads) == {other.media[0].url}
