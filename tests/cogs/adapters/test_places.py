import discord
import pytest

from cogs.adapters.places import age_restricted, others_upload, restricted_here, upload_of
from tests.cogs.adapters.objects import (
    BOT,
    BOT_ROLE,
    CHANNEL,
    GUILD,
    MEMBER,
    channel,
    interaction,
    member,
    message,
    role,
    server,
    thread,
    user,
)

APP, WEBHOOK, ELSEWHERE = 600, 700, 800
PICTURE = {"sticker_items": [{"id": 7, "name": "wave", "format_type": 1}]}


@pytest.mark.parametrize(
    ("cached", "described", "restricted"),
    [
        (False, channel(nsfw=True), True),
        (True, channel(nsfw=False), False),
        (True, {"id": CHANNEL, "type": 0}, True),
        (False, {"id": CHANNEL, "type": 0}, False),
        (False, channel(flags=1 << 21), False),
        (True, thread(9), True),
        (True, thread(9, nsfw=False), True),
        (False, thread(9, nsfw=True), True),
        (False, thread(9), False),
        (True, thread(9, parent=ELSEWHERE), False),
    ],
)
def test_an_interactions_own_channel_is_trusted_over_the_cache(cached, described, restricted):
    assert restricted_here(interaction(server(channel(nsfw=cached)), described)) is restricted


def test_age_restriction_is_known_in_a_server_that_the_bot_is_not_in():
    assert restricted_here(interaction(server(), channel(9, nsfw=True), guild_id=ELSEWHERE))


def answer(owners, app=APP):
    call = {"id": 1, "type": 2, "user": user(MEMBER), "authorizing_integration_owners": owners}
    return {"author": user(app, "Postcards"), "webhook_id": app, "application_id": app, "interaction_metadata": call}


@pytest.mark.parametrize(
    ("fields", "author_id", "roles", "posted_as"),
    [
        ({"member": member(MEMBER, BOT_ROLE)}, MEMBER, (GUILD, BOT_ROLE), None),
        ({}, MEMBER, None, None),
        (answer({"1": MEMBER}), MEMBER, None, None),
        (answer({"0": GUILD}), APP, None, None),
        (answer({"0": GUILD, "1": MEMBER}), APP, None, None),
        (answer({"1": ELSEWHERE}), APP, (GUILD,), "Postcards"),
        ({"author": user(WEBHOOK, "Juniper"), "webhook_id": WEBHOOK}, WEBHOOK, (GUILD,), "Juniper"),
    ],
    ids=["member", "fetched", "own app", "server's bot", "installed both ways", "another's app", "webhook"],
)
def test_a_post_belongs_to_whoever_answers_for_it(fields, author_id, roles, posted_as):
    upload = others_upload(message(server(), **PICTURE, **fields))
    assert (upload.author_id, upload.roles, upload.posted_as) == (author_id, roles, posted_as)


def test_people_who_share_a_webhook_each_show_under_their_own_name():
    guild = server()
    posts = [message(guild, **PICTURE, author=user(WEBHOOK, name), webhook_id=WEBHOOK) for name in ("Ash", "Fern")]
    assert [upload_of(post).posted_as for post in posts] == ["Ash", "Fern"]


@pytest.mark.parametrize("owners", [{"0": GUILD}, {"1": MEMBER}])
def test_the_bots_own_answers_are_not_scanned_however_it_was_installed(owners):
    assert others_upload(message(server(), **PICTURE, **answer(owners, app=BOT))) is None


@pytest.mark.parametrize(("level", "restricted"), [(None, False), (0, False), (1, True), (2, False), (3, True)])
def test_the_owners_rating_restricts_every_place_and_discords_own_rating_none(level, restricted):
    guild = server(owner_configured_content_level=level, nsfw_level=3, threads=[thread(9)])
    assert age_restricted(guild.get_channel(CHANNEL)) is restricted
    assert age_restricted(guild.get_thread(9)) is restricted
    assert restricted_here(interaction(guild, channel(nsfw=False))) is restricted


@pytest.mark.parametrize(
    ("fields", "invited"),
    [
        ({"author": user(APP, bot=True)}, True),
        (answer({"0": GUILD}) | {"author": user(APP, bot=True)}, True),
        (answer({"1": MEMBER}) | {"author": user(APP, bot=True)}, False),
        ({"author": user(WEBHOOK, bot=True), "webhook_id": WEBHOOK}, False),
        ({}, False),
    ],
    ids=["bot", "its answer", "own app", "webhook", "member"],
)
def test_only_a_bot_of_the_server_counts_as_invited(fields, invited):
    assert upload_of(message(server(), **PICTURE, **fields)).by_invited_bot is invited


def test_a_moderator_is_known_by_a_role_or_by_the_channel_and_unknown_when_the_message_does_not_say():
    manages = discord.Permissions(manage_messages=True)
    here_only = {"id": 2, "type": 0, "allow": manages.value, "deny": 0}
    guild = server(channel(CHANNEL, here_only), roles=[role(1, 1, manages), role(2, 2), role(3, 3)])
    authors = [{"member": member(MEMBER, role_id)} for role_id in (1, 2, 3)]
    found = [upload_of(message(guild, **PICTURE, **author)).by_moderator for author in [*authors, {}]]
    assert found == [True, True, False, None]


def embedding(kind, link, **parts):
    shown = {name: {"url": url, "proxy_url": f"https://proxy.test/{name}"} for name, url in parts.items()}
    return {"content": link, "embeds": [{"type": kind, "url": link} | shown]}


@pytest.mark.parametrize(
    ("fields", "stock", "previews"),
    [
        (PICTURE, 1, 0),
        (embedding("gifv", "https://tenor.com/view/fox", thumbnail="https://t.test/a", video="https://t.test/b"), 2, 0),
        (embedding("gifv", "https://tenor.com.site.test/fox", video="https://site.test/a.mp4"), 0, 0),
        (embedding("image", "https://site.test/a.png", thumbnail="https://site.test/a.png"), 0, 0),
        (embedding("video", "https://site.test/a.mp4", video="https://site.test/a.mp4"), 0, 0),
        (embedding("link", "https://site.test/page", thumbnail="https://site.test/logo.png"), 0, 1),
        (embedding("rich", "https://site.test/page", image="https://site.test/logo.png"), 0, 1),
        (embedding("rich", "https://a.test/", image="https://a.test/b.png") | {"content": "", "webhook_id": 7}, 0, 0),
    ],
    ids=["sticker", "picker", "other GIF", "picture", "video", "page", "rich page", "a webhook's own embed"],
)
def test_stock_pictures_and_previews_of_pages_are_told_from_what_an_author_chose(fields, stock, previews):
    upload = upload_of(message(server(), **fields))
    assert (len(upload.stock_keys), len(upload.previewed_links)) == (stock, previews)
