import pytest
from yarl import URL

from bot.clients.uploadfilter import ROUTE, Uploadfilter
from bot.net.errors import BadKey, OutOfQuota, Refused, Unavailable

RESULT = {"result": {"value": 0.25, "classification": "whatever", "classification_code": 1}}


async def test_files_urls_and_the_quota(http, web):
    link = "https://a.test/x.png?a=1&apikey=other"
    http.get(f"{ROUTE}/status", payload={"remaining_requests": 10})
    http.post(ROUTE, payload=RESULT, headers={"x-ratelimit-remaining": "9"})
    http.get(URL(ROUTE).with_query(url=link), payload=RESULT)
    client = Uploadfilter(web, "key")
    assert await client.quota() == 10
    for nudity in (await client.check_file(b"png"), await client.check_url(link)):
        assert (nudity.value, nudity.classification_code) == (0.25, 1)
    assert await client.quota() == 9
    assert all(call.kwargs["headers"]["apikey"] == "key" for calls in http.requests.values() for call in calls)


@pytest.mark.parametrize(
    ("status", "code", "error", "advice"),
    [
        (403, 1, BadKey, "UPLOADFILTER_API_KEY"),
        *((status, 2, OutOfQuota, "quota") for status in (200, 403, 429, 503)),
        (400, 3, Refused, "update"),
        (400, 100, Refused, "kind of file"),
        (500, 5000, Unavailable, "internal error"),
        (400, 6404, Refused, "HTTP 404"),
        (500, 7000, Refused, "could not rate"),
    ],
)
async def test_each_error_code_becomes_advice(http, web, status, code, error, advice):
    http.post(ROUTE, status=status, payload={"error": {"error_code": code}})
    with pytest.raises(error, match=advice):
        await Uploadfilter(web, "key").check_file(b"")


@pytest.mark.parametrize("result", [{}, {"value": "NaN", "classification_code": 0}, {"value": 0.1}])
async def test_an_incomplete_result_is_never_safe(http, web, result):
    http.post(ROUTE, payload={"result": result})
    with pytest.raises(Unavailable):
        await Uploadfilter(web, "key").check_file(b"")
