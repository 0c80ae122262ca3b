"""`/scan queue`, `member`, `audit` and `safe`, and finding a blocklist entry."""

from tests.cogs.conftest import parts, words
from tests.stage import art

MENU = 3


async def pick_first(community, listing):
    menu = next(part for part in parts(listing) if part["type"] == MENU)
    await community.moderator.select(listing.message, [menu["options"][0]["value"]], custom_id=menu["custom_id"])


async def decide(community, label, picture=None, who=None):
    """Post a flagged picture and press a button on its card. Returns the card."""
    card = community.card(await community.post(picture or art.lurid(), who=who))
    await community.moderator.click(card, label=label)
    return card


async def test_the_queue_links_to_each_undecided_card_and_its_post_also_when_the_bot_removed_that(community):
    await community.enable(action="delete")
    assert "Nothing is waiting" in words(await community.scan("queue"))
    removed = await community.post(art.lurid())
    decided = await decide(community, "Mark safe", who=community.other)
    queue = await community.scan("queue")
    assert queue.ephemeral
    assert all(part in words(queue) for part in (community.card(removed).jump_url, removed.jump_url, "removed"))
    assert decided.jump_url not in words(queue)


async def test_a_deleted_card_is_posted_again_from_the_queue_and_one_that_is_there_is_not_doubled(community):
    await community.enable()
    post = await community.post(art.lurid())
    first = community.card(post)
    queue = await community.scan("queue")
    await pick_first(community, queue)
    assert community.card(post).id == first.id

    await community.bot.get_channel(community.log.id).get_partial_message(first.id).delete()
    await pick_first(community, queue)
    assert community.card(post).id != first.id
    assert community.card(post).jump_url in words(queue)
    assert first.jump_url not in words(queue)


async def test_a_members_record_has_each_outcome_with_its_moderator_and_card_and_is_also_in_their_menu(community):
    await community.enable()
    hers = await decide(community, "Remove")
    his = await decide(community, "Remove", who=community.other)
    record = await community.scan("member", member=community.member)
    assert record.ephemeral
    assert f"**Confirmed** · by <@{community.moderator.id}>" in words(record)
    assert hers.jump_url in words(record)
    assert his.jump_url not in words(record)

    from_menu = await community.moderator.context_menu(community.general, "Member record", community.member)
    assert words(from_menu.response) == words(record)
    assert "no cases on record" in words(await community.scan("member", member=community.colleague))


async def test_the_audit_says_who_changed_what_from_what_to_what(community):
    gallery = f"<#{community.gallery.id}>"
    await community.enable()
    await community.colleague.slash(community.log, "scan enable", sensitivity="relaxed", timeout=3600)
    await community.scan("rule", channel=community.gallery, action="delete")
    await community.scan("exempt", role=community.role)
    await community.scan("trap", channel=community.gallery)
    await community.restart()
    audit = await community.scan("audit")
    assert audit.ephemeral
    expected = [
        f"**Trap channel:** none → {gallery}",
        f"Exempted <@&{community.role.id}>",
        f"**Action** in the rule for {gallery}: inherited → `delete`",
        f"<@{community.colleague.id}>\n- **Sensitivity:** `normal` → `relaxed`\n- **Timeout:** 10 minutes → 1 hour",
        f"<@{community.moderator.id}>\n- **Scanning:** off → on",
    ]
    positions = [words(audit).find(line) for line in expected]
    assert -1 not in positions
    assert positions == sorted(positions)


async def test_a_safe_mark_is_listed_with_its_moderator_and_card_and_can_be_taken_off(community):
    await community.enable()
    picture = art.lurid()
    card = await decide(community, "Mark safe", picture)
    listing = await community.scan("safe")
    assert listing.ephemeral
    assert all(part in words(listing) for part in (f"by <@{community.moderator.id}>", card.jump_url))
    assert not community.cards(await community.post(picture))

    await pick_first(community, listing)
    assert "Took 1 mark off" in words(listing)
    assert community.cards(await community.post(picture))
    assert "Took the safe mark off" in words(await community.scan("audit"))


async def test_a_blocklist_entry_is_found_by_a_smaller_copy_and_leads_to_its_card(community):
    await community.enable()
    picture = art.lurid()
    wanted = await decide(community, "Remove and block", picture)
    other = await decide(community, "Remove and block", who=community.other)
    assert other.jump_url in words(await community.scan("blocklist"))

    smaller = picture.resize((picture.width * 3 // 4, picture.height * 3 // 4))
    found = await community.scan("blocklist", image=("copy.png", art.saved(smaller)))
    assert wanted.jump_url in words(found)
    assert other.jump_url not in words(found)
    assert "matches nothing" in words(await community.scan("blocklist", image=("new.png", art.saved(art.calm()))))
    await pick_first(community, found)
    assert "1 blocked picture\nUnblocked 1 picture" in words(found)


async def test_the_audit_has_blocks_marks_and_their_removal_and_can_leave_decisions_out(community):
    await community.enable()
    blocked = await decide(community, "Remove and block")
    marked = await decide(community, "Mark safe", who=community.other)
    await community.moderator.click(marked, label="Undo")
    await pick_first(community, await community.scan("blocklist"))
    text = words(await community.scan("audit"))
    assert all(part in text for part in ("- Blocked · `", blocked.jump_url, "Undid: ~~Marked safe · `", "Unblocked `"))
    assert "Marked safe" not in words(await community.scan("audit", only="settings"))
    assert "Unblocked" not in words(await community.scan("audit", only="decisions"))


async def test_a_forgiven_case_leaves_the_record_and_the_queue_until_that_is_undone(community):
    await community.enable(action="timeout")
    card = await decide(community, "Forgive")
    assert "no cases on record" in words(await community.scan("member", member=community.member))
    assert "Nothing is waiting" in words(await community.scan("queue"))
    await community.moderator.click(card, label="Undo")
    assert card.jump_url in words(await community.scan("member", member=community.member))
    assert card.jump_url in words(await community.scan("queue"))
