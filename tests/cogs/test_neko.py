import discord
import pytest

from bot.clients.nekosia import Artwork
from bot.gallery import PictureRequest
from cogs.cards.card import Card, button, row
from cogs.cards.neko import pictures_card
from cogs.framework.answers import NO_PINGS
from tests.cogs.conftest import everything, labels, parts, words
from tests.sources.drawings import drawing
from tests.stage import art
from tests.stage.internet import NEKOSIA


async def neko(community, where=None, **options):
    """The answer, or the private one that took its place."""
    result = await community.member.slash(where or community.general, "neko", **options)
    return result.followups[-1] if result.followups else result.response


async def post_old_card(community, request):
    """The end of a card as 0.1 and 0.2 drew it."""
    community.expects_english = True
    line = discord.ui.TextDisplay(f"-# {request} · from Nekosia", id=1001)
    card = Card(line, row(button("Another", "neko:another:2")))
    await community.bot.get_channel(community.general.id).send(view=card, allowed_mentions=NO_PINGS)


def asked(internet):
    return [visit for visit in internet.visits[NEKOSIA] if "/images/" in visit.path]


async def test_the_card_shows_the_compressed_picture_in_its_colour_with_full_credit(community, internet):
    artwork = internet.artwork(artist="tin_can", anime={"title": "Tidepool Diaries", "character": "Mio"})
    card = await neko(community)
    container, gallery, *_ = parts(card)
    assert container["accent_color"] == 0x336699
    assert gallery["items"][0]["media"]["url"] == artwork["image"]["compressed"]["url"]
    for expected in ("tin_can", "people/7", "works/7", "Mio, Tidepool Diaries", artwork["image"]["original"]["url"]):
        assert expected in words(card)
    assert not card.ephemeral


async def test_the_callers_id_is_the_session_and_only_safe_pictures_are_asked_for(community, internet):
    await neko(community, where=community.adult, category="Fox Girl", tags="White Hair,  cat_ears", exclude="maid")
    (visit,) = asked(internet)
    assert visit.path.endswith("/images/foxgirl")
    assert visit.query == {
        "count": "1",
        "rating": "safe",
        "session": "id",
        "id": str(community.member.id),
        "additionalTags": "white-hair,cat-ears",
        "blacklistedTags": "maid",
    }


@pytest.mark.parametrize("word", ["nothing", "../tags?x=", "maid/../nothing"])
async def test_a_word_that_is_no_category_is_a_tag_and_never_part_of_the_path(community, internet, word):
    await neko(community, category=word)
    assert [(visit.path, visit.query["additionalTags"]) for visit in asked(internet)] == [
        ("api/v1/images/random", word)
    ]


async def test_ten_pictures_with_long_credits_each_name_their_artist_within_discords_limits(community, internet):
    for number in range(10):
        long = {"source": {"url": "https://gallery.test/" + "w" * 370}, "anime": {"title": "*" * 300}}
        internet.artwork(artist=f"artist{number}" + "_" * 200, **long)
    card = await neko(community, count=10, tags="a" * 200, exclude="b" * 200)
    assert all(f"artist{number}" in words(card) for number in range(10))
    assert sum(len(part.get("content", "")) for part in parts(card)) <= 4000


async def test_no_match_names_what_was_asked_for(community):
    assert "maid with nonsense without hats" in words(
        await neko(community, category="maid", tags="nonsense", exclude="hats")
    )


async def test_a_flagged_picture_is_replaced_even_in_an_age_restricted_channel(community, internet):
    flagged, fine = internet.artwork(art.lurid()), internet.artwork()
    shown = everything(await neko(community))
    assert fine["id"] in shown
    assert flagged["id"] not in shown
    flagged = internet.artwork(art.lurid())
    assert flagged["id"] not in everything(await neko(community, where=community.adult))
    assert "safety check" in words(await neko(community, where=community.adult, id=flagged["id"]))


async def test_a_picture_that_cannot_be_checked_keeps_nekosias_rating(community, internet):
    unreadable = internet.artwork(b"not a picture")
    assert unreadable["id"] in words(await neko(community))


async def test_another_repeats_a_long_query_for_the_clicker_after_a_restart(community, internet):
    card = await neko(
        community, category="maid", tags=", ".join(f"tag ({n})" for n in range(15)), exclude="猫", count=2
    )
    await community.restart()
    await community.other.click(card.message, label="Another")
    first, second = asked(internet)
    assert (second.path, second.query) == (first.path, first.query | {"id": str(community.other.id)})


async def test_id_shows_one_picture_only_if_it_is_rated_safe(community, internet):
    fine, racy = internet.artwork(rating={"rating": "safe"}), internet.artwork(rating={"rating": "suggestive"})
    card = await neko(community, id=f" {fine['id'].upper()} ")
    assert fine["id"] in words(card)
    assert labels(card) == []
    refusal = await neko(community, where=community.adult, id=racy["id"])
    assert "not rated safe" in words(refusal)
    assert "24 characters" in words(await neko(community, id="../tags"))
    assert "no picture with the id" in words(await neko(community, id="0" * 24))


async def test_autocomplete_finishes_the_last_tag_from_one_fetch(community, internet):
    async def suggestions(option, typed):
        choices = await community.member.autocomplete(community.general, "neko", option, typed)
        return [choice["value"] for choice in choices]

    assert await suggestions("category", "Fox") == ["foxgirl"]
    assert await suggestions("tags", "Maid, White") == ["maid, white-hair", "maid, white-tights", "maid, off-white"]
    assert await suggestions("exclude", "cat") == ["cat-ears"]
    assert len(internet.visits[NEKOSIA]) == 1


async def test_a_service_that_is_down_is_named(community, internet):
    internet.faults[NEKOSIA] = 522
    assert "Nekosia is not answering" in words(await neko(community))


async def test_after_a_burst_one_person_is_told_when_to_try_again_and_others_are_served(community):
    *burst, refusal = [await neko(community) for _ in range(6)]
    assert all("Art by" in words(card) for card in burst)
    assert "Try again in 15 seconds" in words(refusal)
    assert refusal.ephemeral
    assert "Art by" in words((await community.other.slash(community.general, "neko")).response)


async def test_a_bug_is_logged_and_still_answered(community, services, monkeypatch, caplog):
    community.expects_a_bug = True
    monkeypatch.setattr(services.gallery, "pick", None)
    assert "Something went wrong" in words(await neko(community))
    assert "TypeError" in caplog.text


@pytest.mark.parametrize(
    "options", [{"tags": "maid, Lingerie"}, {"category": "skirt lift"}, {"category": "tail-from-under-skirt"}]
)
async def test_a_sexualising_tag_is_refused_privately_even_in_an_age_restricted_channel(community, internet, options):
    refusal = await neko(community, where=community.adult, **options)
    assert "sexualising" in words(refusal)
    assert refusal.ephemeral
    assert not asked(internet)


async def test_a_sexualising_tag_can_be_excluded(community, internet):
    assert "Art by" in words(await neko(community, exclude="lingerie"))
    assert asked(internet)[0].query["blacklistedTags"] == "lingerie"


async def test_another_on_a_card_from_before_the_rule_is_refused(community, internet):
    await post_old_card(community, "`random` with `lingerie`")
    refusal = await community.member.click(community.general.last_message, label="Another")
    assert "sexualising" in words(refusal.response)
    assert not asked(internet)


@pytest.mark.parametrize("labelled", [{"tags": ["catgirl", "Skirt Lift"]}, {"category": "tail-from-under-skirt"}])
async def test_a_picture_with_a_sexualising_tag_is_shown_nowhere_not_even_by_id(community, internet, labelled):
    unfit = internet.artwork(**labelled)
    card = await neko(community, where=community.adult)
    assert "Art by" in words(card)
    assert unfit["id"] not in everything(card)
    refusal = await neko(community, where=community.adult, id=unfit["id"])
    assert "sexualising" in words(refusal)
    assert "cdn.nekosia" not in everything(refusal)


async def test_sexualising_tags_are_never_suggested_and_stay_only_in_a_list_of_exclusions(community, internet):
    async def suggestions(option, typed):
        choices = await community.member.autocomplete(community.general, "neko", option, typed)
        return [choice["value"] for choice in choices]

    internet.tags += ["skirt-lift", "plaid-skirt"]
    assert await suggestions("tags", "lingerie, skirt") == ["plaid-skirt"]
    assert await suggestions("exclude", "lingerie, skirt") == ["lingerie, plaid-skirt"]
    assert await suggestions("category", "tail") == ["tail", "tail-with-ribbon"]


async def test_a_picture_must_have_every_wanted_tag_and_no_excluded_one(community, internet):
    offered = [internet.artwork(tags=tags) for tags in (["maid"], [], ["maid", "wink", "hat"], ["Wink", "maid"])]
    card = await neko(community, tags="maid, wink", exclude="hat")
    assert [artwork["id"] in words(card) for artwork in offered] == [False, False, False, True]


async def test_when_no_picture_has_all_the_tags_it_says_so_after_three_requests(community, internet):
    for _ in range(41):
        internet.artwork(b"never fetched", tags=["maid"])
    assert "no picture for random with maid, wink" in words(await neko(community, tags="maid, wink"))
    assert len(asked(internet)) == 3


async def test_an_error_leaves_nothing_in_the_channel(community):
    assert (await neko(community, tags="nonsense")).ephemeral
    assert not community.general.history()


async def test_another_posts_nothing_for_someone_who_may_not_write_there(community, internet):
    overwrites = {
        community.guild.default_role: discord.PermissionOverwrite(send_messages=False),
        community.role: discord.PermissionOverwrite(send_messages=True),
    }
    news = community.guild.create_text_channel("news", overwrites=overwrites)
    card = (await community.moderator.slash(news, "neko")).response
    refusal = (await community.member.click(card.message, label="Another")).response
    assert (refusal.ephemeral, "cannot send messages" in words(refusal)) == (True, True)
    assert len(asked(internet)) == 1


async def test_a_blocked_picture_is_replaced_and_is_refused_by_id(community, internet):
    await community.enable()
    await community.moderator.context_menu(community.general, "Block this image", await community.post(drawing(1)))
    blocked, fine = internet.artwork(drawing(1).resize((400, 300))), internet.artwork(drawing(2))
    shown = everything(await neko(community))
    assert (blocked["id"] in shown, fine["id"] in shown) == (False, True)
    assert "blocked in this server" in words(await neko(community, id=blocked["id"]))


@pytest.mark.parametrize("tags", ["wink", ", ".join(["🐈" * 90, "b" * 100])], ids=["short", "long"])
async def test_another_reads_nothing_from_the_cards_text(community, internet, tags):
    request = PictureRequest.typed("maid", tags, "hat")
    card = pictures_card([Artwork.model_validate(internet.artwork())], request)
    for part in card.walk_children():
        if isinstance(part, discord.ui.TextDisplay):
            part.content = "…"
    await community.bot.get_channel(community.general.id).send(view=card, allowed_mentions=NO_PINGS)
    await community.member.click(community.general.last_message, label="Another")
    visit = asked(internet)[0]
    assert visit.path.endswith("/maid")
    assert (visit.query["additionalTags"], visit.query["blacklistedTags"]) == (",".join(request.tags), "hat")


async def test_another_on_a_card_of_an_older_release_keeps_its_tags(community, internet):
    await post_old_card(community, "`maid` with `wink, hoodie` without `hat`")
    await community.member.click(community.general.last_message, label="Another")
    query = asked(internet)[0].query
    assert (query["count"], query["additionalTags"], query["blacklistedTags"]) == ("2", "wink,hoodie", "hat")
