import pytest
from PIL import ImageOps

from bot.domain import Action, Move, Spam
from tests.moderation.world import ALICE, BOB, GUILD
from tests.stage import art


def again(picture, n):
    return art.saved(picture, "JPEG", quality=90 - n)


async def burst(world, picture, channels=range(10, 13), **options):
    return [await world.post(again(picture, n), channel=channel, **options) for n, channel in enumerate(channels)]


async def test_with_timeout_every_post_goes_with_one_timeout_one_card_and_one_notice(world):
    await world.set(spam=Spam.timeout)
    scam = art.calm()
    posts = [world.send(again(scam, n), channel=10 + n, age_restricted=n == 1) for n in range(5)]
    await world.idle()
    await world.restart()
    posts.append(await world.post(scam))
    assert set(world.removed) == set(posts)
    (card,) = world.cards.values()
    assert all(part in card.words for part in ("Spam burst", f"<@{ALICE}>", "6 posts removed", "timed out"))
    assert (world.timeouts_given, len(world.dms[ALICE])) == ([ALICE], 1)
    assert await world.post(art.calm()) in world.messages


async def test_edited_copies_make_a_burst_too(world):
    scam = art.calm()
    for n, copy in enumerate(
        [scam, ImageOps.mirror(scam), ImageOps.expand(scam.crop((30, 20, 380, 290)), 40, "white")]
    ):
        await world.post(copy, channel=10 + n)
    assert [len(card.cases) for card in world.cards.values()] == [3]


async def test_by_default_it_is_reported_and_blocking_all_makes_one_entry_a_picture(world):
    posts = await burst(world, scam := art.calm())
    card = world.card(posts[0])
    assert (world.removed, card.labels[:2]) == ([], ["Remove all", "Remove and block all"])
    await world.click(card, Move.BLOCK)
    assert (set(world.removed), await world.store.marks.count_blocks(GUILD)) == (set(posts), 1)
    assert await world.post(again(scam, 9), author=BOB) in world.removed
    await world.click(card, Move.UNDO)
    assert await world.store.marks.count_blocks(GUILD) == 0


@pytest.mark.parametrize(("move", "removed"), [(Move.REMOVE, True), (Move.MARK_SAFE, False)])
async def test_a_later_copy_shares_the_moderators_decision(world, move, removed):
    posts = await burst(world, scam := art.calm())
    await world.click(card := world.card(posts[0]), move)
    later = await world.post(again(scam, 9), channel=14)
    assert (later in world.removed, len(world.cards), "Remove all" in card.labels) == (removed, 1, False)


async def test_marking_all_safe_lifts_the_timeout(world):
    await world.set(spam=Spam.timeout)
    await world.click(world.card((await burst(world, art.calm()))[0]), Move.MARK_SAFE)
    assert (world.timeouts_given, world.timeouts) == ([ALICE], {})


async def test_what_artists_do_is_no_burst(world):
    await world.set(spam=Spam.timeout)
    await burst(world, art.calm(), channels=[10, 11, 10, 11])
    for channel in range(10, 14):
        await world.post(art.calm(), art.calm(), channel=channel, author=BOB)
    meme, slowly = art.calm(), art.calm()
    for n in range(4):
        await world.post(meme, channel=10 + n, author=100 + n)
        await world.post(meme, channel=10 + n, author=200, posted_as=f"Someone {n} on a shared webhook")
        await world.post(slowly, channel=10 + n, author=300, ago=1500 - 500 * n)
    assert (world.cards, world.removed, world.timeouts) == ({}, [], {})


async def test_editing_old_posts_within_a_minute_is_no_burst(world):
    picture = art.calm()
    for ref in [world.write(picture, channel=10 + n, ago=900 * n) for n in range(3)]:
        await world.edit(ref)
    assert not world.cards


async def test_exempt_places_and_roles_do_not_count_and_off_watches_nothing(world):
    await world.moderation.set_exempt(GUILD, {12}, {5}, exempt=True)
    await burst(world, art.calm())
    await burst(world, art.calm(), channels=[10, 11, 13], author=BOB, roles=(5,))
    await world.set(spam=Spam.off)
    await burst(world, art.calm(), channels=[10, 11, 13], author=100)
    assert not world.cards


async def test_an_ordinary_upload_is_downloaded_once_and_never_described(world, monkeypatch):
    for name in ("signature_queue.signature_of", "features.Features"):
        monkeypatch.setattr(f"bot.moderation.scanning.{name}", lambda _: pytest.fail("compared in full"))
    for channel in (10, 11, 10, 11):
        await world.post(art.calm(), channel=channel)
    assert (len(world.downloads), world.gaps) == (4, [])


async def test_flagged_copies_that_are_already_removed_count_towards_a_burst(world):
    await world.set(action=Action.delete, spam=Spam.timeout)
    posts = await burst(world, art.lurid(), channels=range(10, 15))
    (incident,) = (card for card in world.cards.values() if card.incident_id)
    assert ({case.ref for case in incident.cases}, world.timeouts_given) == (set(posts), [ALICE])
