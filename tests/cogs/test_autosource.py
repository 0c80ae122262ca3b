import pytest

from bot.rate_limit import RateLimit
from bot.sources import background
from cogs.autosource import Autosource
from tests.cogs.conftest import words
from tests.cogs.midway import unsettled
from tests.stage import art
from tests.stage.host import eventually
from tests.stage.internet import FLUFFLE, TRACEMOE


@pytest.fixture
async def crediting(community):
    await community.moderator.slash(community.log, "autosource enable", channel=community.gallery)
    return community


def replies(community):
    return [message for message in community.gallery.history() if message.author.id == community.bot.user.id]


async def test_an_exact_match_gets_a_quiet_reply_with_artist_and_source(crediting, internet):
    own, booru = internet.match("furAffinity", artist="uploader"), internet.match("e621", artist="mudlark")
    post = await crediting.post(art.calm(), where=crediting.gallery)
    (reply,) = replies(crediting)
    assert words(reply) == f"Art by mudlark · [Fur Affinity]({own['url']}) · [e621]({booru['url']})"
    assert reply.reference.message_id == post.id


@pytest.mark.parametrize("case", ["miss", "probable", "withheld", "error", "linked", "elsewhere", "disabled"])
async def test_it_says_nothing_otherwise_and_never_asks_another_engine(crediting, internet, case):
    if case != "miss":
        kind = "probable" if case == "probable" else "exact"
        internet.match(kind=kind, sfw=case != "withheld", url="https://e621.net/posts/42")
    internet.faults[FLUFFLE] = 502 if case == "error" else None
    if case == "disabled":
        await crediting.moderator.slash(crediting.log, "autosource disable", channel=crediting.gallery)
    where = crediting.general if case == "elsewhere" else crediting.gallery
    post = await crediting.post(
        art.calm(), where=where, text="(<https://e926.net/post/show/42?q=x>)" * (case == "linked")
    )
    assert where.last_message.id == post.id
    assert bool(internet.visits[FLUFFLE]) == (case not in ("elsewhere", "disabled"))
    assert not internet.visits[TRACEMOE]


@pytest.mark.parametrize(("who", "dismissed"), [("member", True), ("moderator", True), ("other", False)])
async def test_the_poster_or_a_moderator_can_dismiss_the_reply(crediting, internet, who, dismissed):
    internet.match()
    await crediting.post(art.calm(), where=crediting.gallery)
    await getattr(crediting, who).click(replies(crediting)[0], label="Dismiss")
    assert (not replies(crediting)) == dismissed


async def test_the_reply_goes_with_the_post_even_after_a_restart(crediting, internet):
    internet.match()
    post = await crediting.post(art.calm(), where=crediting.gallery)
    assert replies(crediting)
    await crediting.restart()
    await crediting.member.delete(post)
    assert not replies(crediting)


async def test_a_server_that_has_spent_its_budget_is_not_searched(crediting, internet, services):
    services.background_search._credit_limit = RateLimit(2, 3600)
    await crediting.post(*(art.calm() for _ in range(background.MAX_PICTURES_PER_UPLOAD)), where=crediting.gallery)
    assert len(internet.visits[FLUFFLE]) == 2


async def test_a_credit_is_gated_by_what_its_channel_is_when_it_is_posted(crediting, internet):
    fine, adult = internet.match(), internet.match(sfw=False)
    channel = crediting.bot.get_channel(crediting.gallery.id)
    channel.nsfw = True
    await crediting.post(art.calm(), where=crediting.gallery)
    internet.faults[FLUFFLE] = lambda: setattr(channel, "nsfw", False)
    await crediting.post(art.calm(), where=crediting.gallery)
    assert [(fine["url"] in words(r), adult["url"] in words(r)) for r in replies(crediting)] == [
        (True, True),
        (True, False),
    ]


@pytest.mark.parametrize("change", ["disabled", "deleted", "credited by an edit"])
async def test_a_search_that_was_waiting_heeds_what_has_changed(crediting, internet, services, change):
    match = internet.match()
    async with services.search.engines[0]._slots.enter():
        with unsettled(crediting):
            post = await crediting.post(art.calm(), where=crediting.gallery)
            await eventually(lambda: services.search._answers._underway)
            if change == "disabled":
                await crediting.moderator.slash(crediting.log, "autosource disable", channel=crediting.gallery)
            elif change == "deleted":
                await crediting.member.delete(post)
            else:
                await crediting.member.edit(post, match["url"])
            (cog,) = (cog for cog in crediting.bot.cogs.values() if isinstance(cog, Autosource))
            await eventually(lambda: not any(job.message.content == "" for job in cog._credits._jobs.values()))
    await crediting.settle()
    assert not replies(crediting)
    assert bool(internet.visits[FLUFFLE]) == (change == "credited by an edit")


async def add_preview(community, message, internet):
    """What Discord does once it has fetched a link."""
    url = internet.host(art.calm())
    embed = {"type": "image", "url": url, "thumbnail": {"url": url, "proxy_url": url}}
    community.env.backend.edit_message(message.channel.id, message.id, {"embeds": [embed]})
    await community.settle()


async def test_a_preview_that_arrives_late_gets_credit_once(crediting, internet):
    match = internet.match()
    post = await crediting.post(text="https://files.test/art", where=crediting.gallery)
    await add_preview(crediting, post, internet)
    await crediting.member.edit(post, "https://files.test/art (so good)")
    (reply,) = replies(crediting)
    assert match["url"] in words(reply)
    assert len(internet.visits[FLUFFLE]) == 1


@pytest.mark.parametrize("dismissed", [False, True])
async def test_a_late_preview_joins_the_reply_that_is_there_unless_that_was_dismissed(crediting, internet, dismissed):
    first = internet.match()
    post = await crediting.post(art.calm(), text="https://files.test/art", where=crediting.gallery)
    if dismissed:
        await crediting.member.click(replies(crediting)[0], label="Dismiss")
    internet.matches.clear()
    second = internet.match()
    await add_preview(crediting, post, internet)
    both_credited = [first["url"] in words(reply) and second["url"] in words(reply) for reply in replies(crediting)]
    assert both_credited == ([] if dismissed else [True])


async def test_an_edit_of_a_message_from_before_a_restart_gets_no_second_reply(crediting, internet):
    internet.match()
    post = await crediting.post(art.calm(), where=crediting.gallery)
    await crediting.restart()
    await crediting.member.edit(post, "a caption")
    assert len(replies(crediting)) == 1
