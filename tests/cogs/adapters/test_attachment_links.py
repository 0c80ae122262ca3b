from types import SimpleNamespace
from unittest.mock import AsyncMock

import pytest

from cogs.adapters.attachment_links import attachment_links, refresh_links

FILE = "https://cdn.discordapp.com/attachments/1/2/a.png"
LINK = f"{FILE}?ex=ffffffff&is=1&hm=ab&"
BARE = LINK.removesuffix("&")


@pytest.mark.parametrize(
    "text",
    [
        f"look {LINK} now",
        f"{BARE}.",
        f"<{BARE}>",
        f"||{BARE}||",
        f"**{BARE}**",
        f"[cute]({BARE})",
        f'[cute](<{BARE}> "title")',
        f"[a](https://site.test/)[b]({BARE})",
        f"`code` {LINK} `more`",
        f"\\`{LINK} \\`",
        f"it`s here: {LINK}",
        f"https://site.test/` {LINK} `",
        f"{FILE}?x=()&hm=ab&is=1&ex=ffffffff#top",
        LINK.replace("https://cdn.discordapp.com", "HTTP://CDN.DiscordApp.com"),
        LINK.replace("cdn.discordapp.com", "cdn.discordapp.com:443"),
        LINK.replace("cdn.discordapp.com", "media.discordapp.net") + "=&format=webp&width=40&height=30",
    ],
)
def test_a_link_that_opens_leads_to_the_original_however_it_is_written(text):
    assert list(attachment_links(text)) == [LINK]


@pytest.mark.parametrize(
    "text",
    [
        f"`{LINK}`",
        f"``a ` {LINK}``",
        f"```\n{LINK}\n```",
        LINK.replace(".com", ".com.site.test"),
        LINK.replace(".com", ".com@site.test"),
        LINK.replace("cdn.", "cdn-"),
        LINK.replace("cdn.", "notcdn."),
        LINK.replace("discord", "d\N{LATIN SMALL LETTER DOTLESS I}scord"),
        f"https://site.test/?url={LINK}",
    ],
)
def test_quoted_and_look_alike_links_are_passed_over(text):
    assert list(attachment_links(text)) == []


def test_links_with_nothing_between_them_are_each_found():
    links = [LINK.replace("/2/", f"/{number}/") for number in range(40)]
    assert list(attachment_links("".join(f"[.]({link})" for link in links))) == links


@pytest.mark.parametrize(
    "text",
    [
        FILE,
        f"{FILE}?ex=ffffffff&is=1",
        LINK.replace("ffffffff", "65d98d0a"),
        *(f"{FILE}.", f"({FILE}), see", f"||{FILE}||", f"**{FILE}**", f"__{FILE}__", f"[cute]({FILE})"),
    ],
)
def test_a_link_whose_signature_is_missing_or_expired_is_found_without_one(text):
    assert list(attachment_links(text)) == [FILE]


def test_an_unsigned_link_does_not_hide_the_next():
    assert list(attachment_links(f"[a]({FILE})[b]({BARE})")) == [FILE, LINK]


@pytest.mark.parametrize(
    ("answer", "signed"),
    [
        ({"refreshed_urls": [{"original": FILE, "refreshed": LINK}]}, {FILE: LINK}),
        ({"refreshed_urls": [{"original": FILE, "refreshed": FILE}]}, {}),
        ({"refreshed_urls": [{"original": FILE, "refreshed": LINK.replace("discordapp.com", "site.test")}]}, {}),
        ({"refreshed_urls": [{"original": FILE, "refreshed": None}, 7]}, {}),
        ({"refreshed_urls": None}, {}),
        ("Not found", {}),
    ],
)
async def test_only_a_signed_address_at_discord_counts_as_refreshed(answer, signed):
    client = SimpleNamespace(http=SimpleNamespace(request=AsyncMock(return_value=answer)))
    assert await refresh_links(client, [FILE]) == signed
