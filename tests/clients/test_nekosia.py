import re

import pytest

from bot.clients.nekosia import Nekosia
from bot.net.errors import Refused, ServiceError, Unavailable

API = re.compile(r"https://api\.nekosia\.cat/.*")
BARE = {"id": "a" * 24, "rating": "safe", "image": {"original": {"url": "https://cdn.nekosia.cat/a.png"}}}


@pytest.mark.parametrize("count", [1, 3])
@pytest.mark.parametrize("body", [BARE, {"images": [BARE, {"id": "odd"}]}], ids=["at the root", "in a list"])
async def test_either_shape_is_read_at_any_count(http, web, body, count):
    http.get(API, payload=body | {"count": 832})
    (art,) = await Nekosia(web).images("maid", user_id=1, count=count)
    assert (art.shown, art.artist, art.title) == ("https://cdn.nekosia.cat/a.png", None, None)


async def test_nulls_and_links_that_are_not_http_cost_only_themselves(http, web):
    credit = {"artist": {"username": "mudlark", "profile": "javascript:x"}}
    http.get(API, payload=BARE | {"rating": {"rating": "suggestive"}, "attribution": credit, "anime": None})
    art = await Nekosia(web).image("a" * 24)
    assert (art.rating, art.artist, art.profile) == ("suggestive", "mudlark", None)


async def test_its_own_400_is_no_match_but_a_web_page_is_a_failure(http, web):
    http.get(API, status=400, payload={"success": False})
    http.get(API, status=400, body="<html>")
    assert await Nekosia(web).images("maid", user_id=1) == []
    with pytest.raises(Unavailable):
        await Nekosia(web).images("maid", user_id=1)


async def test_the_unfiltered_category_cannot_be_asked_for(http, web):
    with pytest.raises(Refused):
        await Nekosia(web).images("nothing", user_id=1)


async def test_after_a_429_nothing_is_sent_for_minutes_not_even_to_its_cdn(http, web):
    http.get(API, status=429)
    nekosia = Nekosia(web)
    for ask in (nekosia.tags, nekosia.tags, lambda: nekosia.download("https://cdn.nekosia.cat/a.png", 100)):
        with pytest.raises(ServiceError, match="5 minutes"):
            await ask()
    assert sum(map(len, http.requests.values())) == 1
