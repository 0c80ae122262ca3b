import asyncio

import pytest
from aiohttp import web
from PIL import Image, ImageOps

from bot.imaging.loader import Media
from bot.sources import search as search_module
from bot.sources.search import CUT_OUT
from bot.terminal import source as terminal
from tests.sources.drawings import drawing, line_art
from tests.stage import art
from tests.stage.internet import FLUFFLE, KEY, SAUCENAO, TRACEMOE

with_saucenao = pytest.mark.parametrize("more_settings", [{"SAUCENAO_API_KEY": KEY}])
BORDERED = ImageOps.expand(drawing(1), (40, 200), "white")


@pytest.fixture
def find(services, internet):
    async def find(picture, **options):
        return await services.search.find(await services.search.fetch(Media(internet.host(picture))), **options)

    return find


def is_wide(upload):
    width, height = art.opened(upload).size
    return width / height == pytest.approx(4 / 3, abs=0.1)


async def test_a_miss_in_a_border_is_searched_again_cut_out_before_any_quota_is_spent(find, internet):
    match = internet.match()
    internet.matches_for = lambda upload: [match] if is_wide(upload) else []
    found = await find(BORDERED)
    assert ([each.url for each in found.matches], found.notes) == ([match["url"]], (CUT_OUT,))
    assert (len(internet.visits[FLUFFLE]), internet.visits[TRACEMOE]) == (2, [])


async def test_a_match_needs_no_second_search(find, internet):
    internet.match()
    assert (await find(BORDERED)).notes == ()
    assert len(internet.visits[FLUFFLE]) == 1


async def test_an_engine_with_a_quota_is_asked_once_and_gets_the_whole_picture(find, internet):
    await find(BORDERED)
    assert [is_wide(visit.picture) for visit in internet.visits[TRACEMOE]] == [False]


async def test_an_unlikely_result_counts_only_if_its_thumbnail_is_the_picture(find, internet):
    thumbnails = [drawing(2), b"no picture", drawing(1).resize((400, 300))]
    *_, right = (internet.match(kind="unlikely", thumbnail=thumbnail) for thumbnail in thumbnails)
    found = await find(drawing(1).crop((60, 20, 420, 300)))
    assert [(match.url, match.exact) for match in found.matches] == [(right["url"], False)]
    assert not internet.visits[TRACEMOE]


async def test_only_the_first_few_unlikely_thumbnails_are_fetched(find, internet):
    for seed in range(2, 10):
        internet.match(kind="unlikely", thumbnail=drawing(seed, (120, 90)))
    assert not (await find(drawing(1))).matches
    assert len({visit.path for visit in internet.visits["files.test"]}) == 1 + search_module.MAX_COMPARED_THUMBNAILS


async def test_a_confirmed_result_goes_through_the_gate(find, services, internet):
    internet.match(kind="unlikely", sfw=False, thumbnail=drawing(1))
    shown = await services.search.gated(await find(drawing(1)), age_restricted=False)
    assert (shown.matches, shown.withheld) == ((), 1)


async def test_background_work_makes_one_request_and_takes_no_unlikely_result(services, internet):
    internet.match(kind="unlikely", thumbnail=BORDERED)
    assert await services.search.ask_first(await services.search.fetch(Media(internet.host(BORDERED)))) == []
    assert len(internet.visits[FLUFFLE]) == 1


@pytest.mark.parametrize(
    "picture",
    [
        *(line_art((0, 0, 0, 0), ink) for ink in ("black", "white")),
        *(line_art(paper) for paper in ("white", "wheat")),
        line_art("black", "white"),
        Image.new("RGB", (320, 180), "navy"),
    ],
    ids=["on transparency", "white on transparency", "on white", "on tinted paper", "chalk", "blank"],
)
async def test_trace_moe_is_not_asked_about_what_it_would_take_for_a_blank_frame(find, internet, picture):
    internet.scene()
    found = await find(picture)
    assert (found.matches, found.answered, found.more) == ((), ("Fluffle", "Danbooru"), False)
    assert "trace.moe was not asked" in found.notes[-1]
    assert not internet.visits[TRACEMOE]


@with_saucenao
@pytest.mark.parametrize("everywhere", [False, True])
@pytest.mark.parametrize(("site", "asked"), [("Weasyl", []), ("Pixiv", [SAUCENAO]), ("AniList", [TRACEMOE])])
async def test_a_platform_is_searched_only_by_the_engines_that_cover_it(find, internet, everywhere, site, asked):
    internet.match("furAffinity")
    found = await find(drawing(1), site=site, everywhere=everywhere)
    assert [host for host in (SAUCENAO, TRACEMOE) if internet.visits[host]] == asked
    assert not found.more


async def test_a_platform_that_no_engine_covers_is_named(find):
    assert "covers Pixiv" in (await find(drawing(1), site="Pixiv")).notes[0]


@with_saucenao
@pytest.mark.parametrize(("stalled", "name"), [(TRACEMOE, "trace.moe"), (FLUFFLE, "Fluffle")])
async def test_a_stalled_engine_does_not_hold_back_what_the_others_found(find, internet, monkeypatch, stalled, name):
    monkeypatch.setattr(search_module, "STALLED_AFTER_SECONDS", 0)
    pixiv, told = internet.sauce(), asyncio.Event()

    async def only_once_told(_):
        await told.wait()
        return web.json_response({"result": [], "results": []})

    async def meanwhile(so_far):
        if ([match.url for match in so_far.matches], so_far.awaited) == ([pixiv], (name,)):
            told.set()

    internet.hosts[stalled] = only_once_told
    found = await find(drawing(1), meanwhile=meanwhile, every=0.01)
    assert (found.answered, found.awaited) == (("Fluffle", "Danbooru", "SauceNAO", "trace.moe"), ())


async def test_earlier_matches_outlive_an_engine_that_now_fails(find, internet):
    internet.match()
    earlier = (await find(drawing(1))).matches
    internet.faults[FLUFFLE] = 500
    assert (await find(drawing(2), everywhere=True, earlier=earlier)).matches == earlier


@with_saucenao
async def test_the_terminal_tells_of_the_cut_out_a_chapter_and_the_artists_post(
    internet, environment, more_settings, tmp_path, monkeypatch, capsys
):
    internet.sauce()
    header = internet.sauces[0]["header"]
    internet.sauces = [
        {"header": header | {"index_id": 36}, "data": {"source": "Salt Road", "part": "v03"}},
        {"header": header | {"index_id": 9}, "data": {"ext_urls": ["https://b.test/1"], "source": "https://a.test/7"}},
    ]
    monkeypatch.setattr(terminal.Settings, "load", lambda: terminal.Settings.from_text(environment | more_settings))
    monkeypatch.setattr(terminal.logs, "configure", lambda _: None)
    BORDERED.save(path := tmp_path / "art.png")
    assert await asyncio.to_thread(terminal.run, path, everywhere=False) == 0
    printed = capsys.readouterr().out
    assert all(part in printed for part in ("Salt Road, v03", "No link", "Artist's post: https://a.test/7", CUT_OUT))
