"""Checking one picture, with real storage and matching, and a classifier that sees a small magenta part."""

import asyncio
import dataclasses
import hashlib
import itertools

import pytest
from PIL import Image, ImageOps
from sqlalchemy import update

from bot.domain import MessageRef, Reason, Server
from bot.i18n.codes import to_json
from bot.imaging.loader import Loader, Media
from bot.imaging.pool import Pool
from bot.matching import Likeness, is_flagged
from bot.moderation.scanning.blocklists import Blocklists
from bot.moderation.scanning.features import UploadedPicture
from bot.moderation.scanning.pictures import PictureChecker
from bot.moderation.scanning.signature_queue import SignatureQueue
from bot.moderation.scanning.signatures import SignatureKeeper
from bot.net.errors import DownloadUnavailable, Gone
from bot.net.messages import Answer
from bot.priority import background
from bot.safety.judge import Judge
from bot.safety.network import SCALE
from bot.safety.verdict import Score
from bot.storage.tables import safe_marks
from tests.matching.conftest import drawing, pasted
from tests.stage import art

SERVER = Server(1, lookup=False)
PART_AT = (200, 200)
CLEAN = drawing(1).convert("L").convert("RGB")
EXPLICIT = pasted(CLEAN, art.lurid((110, 110)), PART_AT)
CENSORED = pasted(EXPLICIT, Image.new("RGB", (110, 110)), PART_AT)


def resaved(image):
    return art.saved(image, "JPEG", quality=80)


class PatchClassifier:
    def __init__(self, name):
        self.name = name
        self.trouble = None
        self.calls = 0

    async def rate(self, view):
        self.calls += 1
        patches = view.resize((12, 12), Image.Resampling.BOX)
        worst = max(art.score_of(patches.crop((x, y, x + 1, y + 1))) for x in range(12) for y in range(12))
        return Score(self.name, worst, SCALE)


class Desk:
    """A checker, the files that it downloads, and a moderator's decisions."""

    def __init__(self, store, pool):
        self.store = store
        self.pool = pool
        self.files = {}
        self.local = PatchClassifier("local")
        self.remote = PatchClassifier("remote")
        self._ids = itertools.count(1)
        self.restart()

    def restart(self):
        self.blocklists = Blocklists(self.store.marks)
        judge = Judge(self.pool, self.local, self.remote)
        self.checker = PictureChecker(Loader(self, self.pool), self.pool, judge, self.blocklists, None)
        self.keeper = SignatureKeeper(self.store, self.blocklists, self.checker.features)

    async def download(self, url, max_bytes):
        data = self.files[url]
        if isinstance(data, Exception):
            raise data
        return Answer(200, {}, [data], hashlib.sha256(data).hexdigest())

    def media(self, picture):
        url = f"https://files.test/{next(self._ids)}"
        self.files[url] = picture if isinstance(picture, Exception) else art.saved(picture)
        return Media(url, key=url)

    async def scan(self, picture, **options):
        return (await self.checker.scan(SERVER, self.media(picture), 1, **options)).finding

    async def report(self, picture):
        return (await self.checker.report(SERVER, self.media(picture), 1)).finding

    async def block(self, finding):
        await self.keeper.store_now(SERVER.guild_id, [finding.sha256])
        async with self.store.database.transaction() as connection:
            await self.store.marks.block(connection, MessageRef(SERVER.guild_id, 2, next(self._ids)), [finding], 9)
        await self.blocklists.changed(SERVER.guild_id)

    async def mark_safe(self, finding, age_restricted=False):
        await self.keeper.store_now(SERVER.guild_id, [finding.sha256])
        async with self.store.database.transaction() as connection:
            await self.store.marks.mark_safe(connection, MessageRef(SERVER.guild_id, 2, next(self._ids)), [finding])
            await connection.execute(update(safe_marks).values(age_restricted=age_restricted))
        await self.blocklists.changed(SERVER.guild_id)


@pytest.fixture
def desk(store):
    pool = Pool(2)
    yield Desk(store, pool)
    pool.close()


@pytest.mark.parametrize("found_by", [Desk.scan, Desk.report], ids=["card", "menu"])
async def test_a_censored_repost_only_gets_a_card_that_says_why_also_after_a_restart(desk, found_by):
    await desk.block(await found_by(desk, EXPLICIT))
    desk.restart()
    for repost in (CENSORED, CLEAN, EXPLICIT.crop((0, 0, 512, 200))):
        assert (await desk.scan(resaved(repost))).reason is Reason.RESEMBLES
    assert to_json((await desk.scan(CENSORED)).note)["code"] == "censored copy"


async def test_where_nothing_is_classified_a_censored_repost_is_spared_without_being_sent_out(desk):
    await desk.block(await desk.report(EXPLICIT))
    still_explicit = EXPLICIT.crop((100, 0, 512, 384))
    assert (await desk.scan(CENSORED, classify=False, age_restricted=True)).reason is Reason.RESEMBLES
    assert (await desk.scan(still_explicit, classify=False, age_restricted=True)).reason is Reason.BLOCKED
    assert desk.remote.calls == 0


async def test_a_whole_copy_is_deleted_without_asking_a_classifier_that_it_could_fool(desk):
    await desk.block(await desk.scan(EXPLICIT))
    calls = desk.local.calls
    for copy in (ImageOps.grayscale(EXPLICIT), ImageOps.mirror(EXPLICIT)):
        assert (await desk.scan(resaved(copy))).reason is Reason.BLOCKED
    assert desk.local.calls == calls


async def test_covering_a_part_does_not_help_a_picture_that_was_never_flagged(desk):
    await desk.block(await desk.report(CLEAN))
    assert (await desk.scan(CENSORED)).reason is Reason.BLOCKED


async def test_blocking_a_whole_copy_too_does_not_condemn_the_censored_repost(desk):
    await desk.block(await desk.scan(EXPLICIT))
    await desk.block(await desk.scan(resaved(EXPLICIT)))
    assert (await desk.scan(CENSORED)).reason is Reason.RESEMBLES


async def test_once_the_censored_repost_is_blocked_too_its_copies_are_deleted(desk):
    await desk.block(await desk.scan(EXPLICIT))
    await desk.block(await desk.scan(CENSORED))
    assert (await desk.scan(resaved(CENSORED))).reason is Reason.BLOCKED


async def test_with_no_classifier_an_altered_copy_gets_a_card_and_a_whole_one_is_deleted(desk):
    await desk.block(await desk.scan(EXPLICIT))
    desk.local.trouble = desk.remote.trouble = "down"
    altered = await desk.scan(CENSORED)
    assert (altered.reason, to_json(altered.note)["code"]) == (Reason.RESEMBLES, "unchecked copy")
    assert (await desk.scan(resaved(EXPLICIT))).reason is Reason.BLOCKED


async def test_a_resave_of_a_safe_picture_gets_a_card_but_one_with_something_added_is_not_spared(desk):
    original = await desk.scan(EXPLICIT)
    await desk.mark_safe(original)
    desk.restart()
    resave = await desk.scan(resaved(EXPLICIT))
    assert (original.reason, resave.reason) == (Reason.CERTAIN, Reason.FLAGGED)
    assert "marked safe" in resave.note
    with_more = pasted(EXPLICIT, art.lurid((110, 110)), (30, 30))
    assert (await desk.scan(with_more)).reason is Reason.CERTAIN
    assert (await desk.scan(pasted(art.lurid((800, 384)), EXPLICIT, (0, 0)))).reason is Reason.CERTAIN


async def test_a_resave_of_a_wrong_match_that_was_marked_safe_is_not_deleted_again(desk):
    await desk.block(await desk.report(CLEAN))
    await desk.mark_safe(await desk.scan(CENSORED))
    assert (await desk.scan(resaved(CENSORED))).reason is Reason.RESEMBLES
    assert (await desk.scan(resaved(CLEAN))).reason is Reason.BLOCKED


async def test_a_mark_made_in_an_age_restricted_channel_spares_nothing_elsewhere(desk):
    await desk.mark_safe(await desk.report(EXPLICIT), age_restricted=True)
    assert (await desk.scan(EXPLICIT, age_restricted=True)).reason is Reason.SAFE
    assert (await desk.scan(EXPLICIT)).reason is Reason.CERTAIN
    assert (await desk.scan(resaved(EXPLICIT))).reason is Reason.CERTAIN
    resave = UploadedPicture(desk.media(resaved(EXPLICIT)), 1)
    assert await desk.checker.is_marked_safe(SERVER.guild_id, resave, age_restricted=True)
    assert not await desk.checker.is_marked_safe(SERVER.guild_id, resave)


async def test_matching_entries_are_named_and_nothing_is_fetched_for_a_server_without_any(desk):
    assert await desk.checker.matching_entries(SERVER.guild_id, desk.media(Gone())) == []
    entry = await desk.report(CLEAN)
    await desk.block(entry)
    for picture in (CLEAN, ImageOps.mirror(CLEAN)):
        (hit,) = await desk.checker.matching_entries(SERVER.guild_id, desk.media(picture))
        assert (hit.name, hit.likeness) == (entry.sha256, Likeness.SAME)
    assert await desk.checker.matching_entries(SERVER.guild_id, desk.media(drawing(2))) == []


async def test_only_a_failure_that_may_pass_is_worth_another_try(desk):
    for error, passes in ((DownloadUnavailable("HTTP 503"), True), (Gone(), False)):
        checked = await desk.checker.scan(SERVER, desk.media(error), 1)
        assert (checked.finding.reason, checked.retryable) == (Reason.NOT_SCANNED, passes)
        picture = UploadedPicture(desk.media(error), 1)
        await desk.checker.features.identify(picture)
        assert picture.unreadable is not passes


async def test_a_block_does_not_wait_for_its_signatures_turn_and_still_has_it(desk, monkeypatch):
    turn = asyncio.Event()

    async def held_up(queue, job):
        await turn.wait()

    monkeypatch.setattr(SignatureQueue, "_make_in_turn", held_up)
    with background(SERVER.guild_id):
        checked = await desk.checker.scan(SERVER, desk.media(EXPLICIT), 1)
    assert not checked.signature.done()
    await desk.block(checked.finding)
    turn.set()
    assert is_flagged(checked.signature.result())
    assert (await desk.scan(resaved(EXPLICIT))).reason is Reason.BLOCKED


async def test_a_floods_signatures_wait_for_its_scans_and_are_then_all_stored(desk):
    queue = desk.checker.features.signatures
    with background(SERVER.guild_id), queue.giving_way():
        async with queue._turn:
            checked = [await desk.checker.scan(SERVER, desk.media(art.lurid()), 1) for _ in range(6)]
        assert await queue.finish(checked[-1].finding.sha256)
        assert not any(each.signature.done() for each in checked[:-1])
    await desk.keeper.store_when_ready(SERVER.guild_id, checked)
    stored = await desk.store.signatures.of(SERVER.guild_id, [each.finding.sha256 for each in checked])
    assert [is_flagged(signature) for signature in stored.values()] == [True] * 6


async def test_a_signature_is_made_in_the_end_although_the_scans_never_pause(desk, monkeypatch):
    monkeypatch.setattr("bot.moderation.scanning.signature_queue.MAX_HOLD_BACK_SECONDS", 0)
    with background(SERVER.guild_id), desk.checker.features.signatures.giving_way():
        checked = [await desk.checker.scan(SERVER, desk.media(art.lurid()), 1) for _ in range(6)]
        assert all([await each.signature for each in checked])


async def test_a_stored_signature_gains_the_flag_and_never_loses_it(desk):
    for trouble, expected in (("down", False), (None, True), ("down", True)):
        desk.restart()
        desk.local.trouble = desk.remote.trouble = trouble
        finding = await desk.report(EXPLICIT)
        await desk.keeper.store_now(SERVER.guild_id, [finding.sha256])
        stored = await desk.store.signatures.of(SERVER.guild_id, [finding.sha256])
        assert is_flagged(stored[finding.sha256]) is expected


async def test_another_servers_blocks_do_not_apply(desk):
    await desk.block(await desk.report(CLEAN))
    other = dataclasses.replace(SERVER, guild_id=2)
    assert (await desk.checker.scan(other, desk.media(resaved(CLEAN)), 1)).finding.reason is Reason.SAFE
