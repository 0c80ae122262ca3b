from unittest import mock

import discord
import pytest

from cogs.adapters.media import media_in

PROXY = "https://images-ext-1.discordapp.net/external/k/https/site.test/"
CDN = "https://cdn.discordapp.com/attachments/1/2/"


def linked(name):
    return {"url": f"https://site.test/{name}", "proxy_url": PROXY + name}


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
        {"components": [{"type": 17, "spoiler": True, "components": [SECTION]}]},
        {"components": [{"type": 12, "items": [{"media": linked("a"), "spoiler": True}]}]},
    ],
)
def test_every_kind_of_spoiler_is_noticed(fields):
    assert found(**fields)[0].spoiler
