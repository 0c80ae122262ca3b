from unittest import mock

import discord
import pytest

from cogs.adapters.media import media_in, unsigned_keys

PROXY = "https://images-ext-1.discordapp.net/external/k/https/site.test/"
CDN = "https://cdn.discordapp.com/attachments/1/2/"
SIGNED = "?ex=ffffffff&is=1&hm=ab&"
PASTED = f"{CDN}a.png{SIGNED}"


def linked(name, **fields):
    return {"url": f"https://site.test/{name}", "proxy_url": PROXY + name} | fields


def preview(*components):
    return {"embeds": [{"type": "components", "components": [{"type": 17, "components": list(components)}]}]}


def gallery(*media):
    return {"type": 12, "items": [{"media": each} for each in media]}


def attachment(name, **fields):
    return {
        "id": 2,
        "filename": name,
        "size": 5,
        "url": f"{CDN}{name}?hm=1",
        "proxy_url": "https://unused.test",
    } | fields


def payload(**fields):
    return {
        "type": 0,
        "content": "",
        "attachments": [],
        "embeds": [],
        "timestamp": None,
        "edited_timestamp": None,
    } | fields


def found(**fields):
    return media_in(discord.Message(state=mock.Mock(), channel=mock.Mock(guild=None), data=payload(id=1, **fields)))


SECTION = {"type": 9, "components": [{"type": 10, "content": "x"}], "accessory": {"type": 11, "media": linked("t")}}
PLACES = [
    ({"attachments": [attachment("a.PNG"), attachment("b.txt")]}, [CDN + "a.PNG?hm=1"]),
    ({"attachments": [attachment("a.dat", width=9)]}, [CDN + "a.dat?hm=1"]),
    ({"attachments": [attachment("a", content_type="video/mp4")]}, [CDN + "a?hm=1"]),
    ({"attachments": [attachment("a.svg", content_type="image/svg+xml")]}, []),
    ({"embeds": [{"image": linked("i"), "thumbnail": linked("t"), "video": linked("v")}]}, [PROXY + n for n in "itv"]),
    ({"embeds": [{"thumbnail": linked("t"), "video": {"url": "https://player.test/embed/1"}}]}, [PROXY + "t"]),
    ({"sticker_items": [{"id": 7, "name": "s", "format_type": 2}]}, ["https://cdn.discordapp.com/stickers/7.png"]),
    ({"sticker_items": [{"id": 7, "name": "lottie", "format_type": 3}]}, []),
    ({"components": [{"type": 17, "components": [SECTION]}]}, [PROXY + "t"]),
    (
        {"components": [{"type": 12, "items": [{"media": linked("a")}, {"media": linked("b")}]}]},
        [PROXY + "a", PROXY + "b"],
    ),
    ({"components": [{"type": 13, "file": linked("f.gif")}, {"type": 13, "file": linked("f.zip")}]}, [PROXY + "f.gif"]),
    (preview(SECTION, gallery(linked("a"), linked("b"))), [PROXY + name for name in "tab"]),
    (preview({"type": 13, "file": linked("f.gif")}, {"type": 13, "file": linked("f.zip")}), [PROXY + "f.gif"]),
    (preview({"type": 99, "components": [gallery(linked("a"), {"url": "https://site.test/b"})]}), [PROXY + "a"]),
    ({"content": f"{PASTED} {CDN}notes.zip{SIGNED} {PASTED}"}, [PASTED]),
    ({"components": [{"type": 17, "components": [{"type": 10, "content": f"[see]({PASTED})"}]}]}, [PASTED]),
    ({"components": [{"type": 1, "components": [{"type": 2, "style": 5, "url": PASTED}]}]}, [PASTED]),
    ({"embeds": [{"type": "rich", "fields": [{"name": "n", "value": PASTED}]}]}, [PASTED]),
    ({"embeds": [{"type": "article", "description": PASTED}]}, []),
    ({"embeds": [{"thumbnail": linked("a.WEBP")}]}, [PROXY + "a.WEBP?animated=true"]),
    ({"embeds": [{"thumbnail": linked("a", flags=32)}]}, [PROXY + "a?animated=true"]),
    ({"embeds": [{"image": linked("a", content_type="image/webp")}]}, [PROXY + "a?animated=true"]),
    ({"embeds": [{"image": linked("a.webp?animated=false&v=2")}]}, [PROXY + "a.webp?v=2&animated=true"]),
    ({"components": [gallery(linked("a", flags=1))]}, [PROXY + "a?animated=true"]),
    (preview(gallery(linked("a", flags=1))), [PROXY + "a?animated=true"]),
]


@pytest.mark.parametrize(("fields", "urls"), PLACES)
def test_pictures_are_found_in_a_message_and_in_a_forward_of_it(fields, urls):
    assert [media.url for media in found(**fields)] == urls
    assert [media.url for media in found(message_snapshots=[{"message": payload(**fields)}])] == urls


def test_one_file_is_listed_once_and_keeps_its_key_when_its_signature_changes():
    (media,) = found(attachments=[attachment("a.png")], embeds=[{"image": {"url": f"{CDN}a.png?hm=2"}}])
    assert found(attachments=[attachment("a.png", url=f"{CDN}a.png?hm=3")])[0].key == media.key


@pytest.mark.parametrize(
    "fields",
    [
        {"attachments": [attachment("SPOILER_a.png")]},
        {"attachments": [attachment("a.png", flags=8)]},
        {"content": "||https://site.test/i||", "embeds": [{"image": linked("i")}]},
        {"content": f"||{PASTED}||"},
        {"content": f"{CDN}SPOILER_a.png{SIGNED}"},
        preview({"type": 17, "spoiler": True, "components": [SECTION]}),
        {"content": "||https://site.test/i||"} | preview(SECTION),
        {"components": [{"type": 17, "spoiler": True, "components": [SECTION]}]},
        {"components": [{"type": 12, "items": [{"media": linked("a"), "spoiler": True}]}]},
    ],
)
def test_every_kind_of_spoiler_is_noticed(fields):
    assert found(**fields)[0].spoiler


@pytest.mark.parametrize(("typed", "encoded"), [("a.png", "a.png"), ("猫.png", "%E7%8C%AB.png")])
@pytest.mark.parametrize("signature", [SIGNED, "", "?ex=1&is=1&hm=cd&"])
def test_a_pasted_link_and_its_later_preview_are_one_picture(typed, encoded, signature):
    proxied = f"https://media.discordapp.net/attachments/1/2/{encoded}{SIGNED}"
    embed = {"type": "image", "thumbnail": {"url": CDN + encoded + signature, "proxy_url": proxied}}
    (bare,) = found(content=CDN + typed + SIGNED)
    (previewed,) = found(content=CDN + typed + SIGNED, embeds=[embed])
    assert (previewed.key, previewed.url) == (bare.key, bare.url)


def test_a_pasted_link_is_to_be_signed_even_if_it_has_a_preview_that_is_not():
    link = f"{CDN}a.png"
    pictures = found(content=link, embeds=[{"type": "image", "thumbnail": {"url": link, "proxy_url": link}}])
    assert unsigned_keys(pictures) == (pictures[0].key,)
    assert unsigned_keys(found(content=PASTED)) == ()


def test_keys_and_places_are_those_that_the_release_stored():
    forward = {"message": payload(embeds=[{"image": linked("a.webp")}])}
    pictures = found(content=f"{CDN}b.png{SIGNED}", attachments=[attachment("a.png")], message_snapshots=[forward])
    assert [media.key for media in pictures[:-1]] == ["f4319349d6bb40e0", "609b91aca9f261c7"]
