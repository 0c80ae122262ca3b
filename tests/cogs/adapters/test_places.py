import pytest

from cogs.adapters.places import others_upload, restricted_here, upload_of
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
