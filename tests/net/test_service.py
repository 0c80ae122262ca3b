import asyncio
import dataclasses
from email.utils import formatdate

import aiohttp
import pytest
from aioresponses import CallbackResult
from pydantic import BaseModel

from bot.net import service as service_module
from bot.net.errors import RateLimited, ServiceError, Unavailable
from bot.net.messages import Form, Request
from bot.net.retry import RetryPolicy
from bot.net.service import Rate, Service
from bot.net.web import Web
from bot.priority import background

URL = "https://service.test/ask"
FINE = {"payload": {"answer": 42}}


class Reply(BaseModel):
    answer: int


class Oracle(Service):
    name = "Oracle"

    async def ask(self, body=None):
        return (await self._call(Request("POST", URL, body=body), lambda a: self._parse(Reply, a))).answer


def oracle(web, **limits):
    return type("Limited", (Oracle,), {"limits": dataclasses.replace(Oracle.limits, **limits)})(web)


def sent(http):
    return sum(map(len, http.requests.values()))


@pytest.mark.parametrize("status", [502, 503, 504, 520, 521, 522, 523, 524])
async def test_a_passing_failure_is_retried_with_growing_pauses(http, web, waits, status):
    http.post(URL, status=status, repeat=3)
    http.post(URL, **FINE)
    assert await oracle(web).ask() == 42
    assert [low <= wait <= low + 0.25 for low, wait in zip((0.25, 0.5, 1), waits, strict=True)] == [True] * 3


@pytest.mark.parametrize("error", [aiohttp.ServerDisconnectedError(), ConnectionResetError(), TimeoutError()])
async def test_connection_errors_get_four_tries_and_then_name_the_service(http, web, error):
    http.post(URL, exception=error, repeat=True)
    with pytest.raises(Unavailable, match="Oracle is not answering"):
        await oracle(web).ask()
    assert sent(http) == 4


@pytest.mark.parametrize(
    ("answer", "named"),
    [
        ({"status": 500}, "HTTP 500"),
        ({"status": 302, "headers": {"Location": "https://elsewhere.test/"}}, "HTTP 302"),
        ({"body": "<html>Just a moment</html>"}, "a web page"),
        ({"body": ""}, "an empty answer"),
        ({"payload": []}, "something unexpected"),
        ({"body": "x" * (5 << 20)}, "size limit"),
    ],
    ids=["500", "redirect", "html", "empty", "other json", "endless"],
)
async def test_other_failures_are_named_and_not_retried(http, web, answer, named):
    http.post(URL, **answer, repeat=True)
    with pytest.raises(Unavailable, match=f"Oracle.*{named}"):
        await oracle(web).ask()
    assert sent(http) == 1


@pytest.mark.parametrize("status", [429, 503])
@pytest.mark.parametrize("header", ["7", formatdate(1007, usegmt=True)])
async def test_retry_after_is_honoured(http, web, waits, monkeypatch, status, header):
    monkeypatch.setattr("bot.clock.now", lambda: 1000)
    http.post(URL, status=status, headers={"Retry-After": header})
    http.post(URL, **FINE)
    assert await oracle(web).ask() == 42
    assert waits[0] == 7


async def test_a_long_retry_after_silences_everyone_including_those_in_line(http, web):
    http.post(URL, status=429, headers={"Retry-After": "600"}, repeat=True)
    service = oracle(web, at_once=1)
    errors = await asyncio.gather(*(service.ask() for _ in range(3)), return_exceptions=True)
    assert isinstance(errors[0], RateLimited)
    assert all("10 minutes" in str(error) for error in errors)
    assert sent(http) == 1


async def test_the_time_limit_ends_the_tries_early(http, retry):
    web = Web("tests", RetryPolicy(seconds=12, sleep=retry.sleep))
    http.post(URL, status=503, headers={"Retry-After": "13"}, repeat=True)
    with pytest.raises(Unavailable):
        await oracle(web).ask()
    await web.close()
    assert sent(http) == 1


async def test_a_service_that_keeps_failing_is_skipped_and_later_tried_again(http, web):
    http.post(URL, status=500, repeat=3)
    http.post(URL, **FINE)
    service = oracle(web)
    for _ in range(5):
        with pytest.raises(ServiceError, match="Oracle failed"):
            await service.ask()
    assert sent(http) == 3
    service._resting_until -= 61
    assert await service.ask() == 42


async def test_people_go_before_background_work_and_one_request_runs_at_a_time(http, web):
    log = []

    async def answer(_, data, **__):
        log.append(data)
        await asyncio.sleep(0)
        log.append(b"end")
        return CallbackResult(**FINE)

    http.post(URL, callback=answer, repeat=True)
    service = oracle(web, at_once=1)
    with background():
        chores = asyncio.gather(service.ask(b"chore 1"), service.ask(b"chore 2"))
    await asyncio.gather(chores, service.ask(b"person"))
    assert log == [b"chore 1", b"end", b"person", b"end", b"chore 2", b"end"]


async def test_requests_past_the_rate_are_refused_unsent(http, web, monkeypatch):
    monkeypatch.setattr(service_module, "MAX_RATE_WAIT_SECONDS", 0.01)
    http.post(URL, **FINE, repeat=True)
    service = oracle(web, rates={"service.test": Rate(4, 3600, burst=2)})
    assert [await service.ask(), await service.ask()] == [42, 42]
    with pytest.raises(ServiceError, match="Too many requests are waiting"):
        await service.ask()
    assert (sent(http), service.trouble) == (2, None)


def sending_times(limiter, count):
    """When each of `count` requests goes out, if each is sent as soon as it may be."""
    times = [0]
    for _ in range(count):
        times.append(times[-1] + limiter.retry_after(now=times[-1]))
        limiter.record(now=times[-1])
    return times[1:]


@pytest.mark.parametrize("processes", [1, 2, 8])
def test_all_processes_together_stay_within_a_rate(processes):
    times = sending_times(Rate(290, 300, burst=40).limiter(1 / processes), 400)
    assert times.count(0) * processes == 40
    assert sum(time < 299.99 for time in times) * processes == 280


async def test_an_upload_is_sent_whole_on_each_try_with_our_user_agent(internet, web):
    agents, uploads = [], []

    async def flaky(request):
        agents.append(request.headers["User-Agent"])
        with (await request.post())["file"].file as file:
            uploads.append(file.read())
        return aiohttp.web.json_response({"answer": 42}, status=502 if len(uploads) < 3 else 200)

    internet.hosts["service.test"] = flaky
    assert await oracle(web).ask(Form(b"pixels" * 50_000)) == 42
    assert uploads == [b"pixels" * 50_000] * 3
    assert all(agent.startswith("purrview/") and agent.endswith("(tests)") for agent in agents)


@pytest.mark.parametrize("processes", [1, 2, 3, 8])
def test_a_whole_allowance_can_be_used_at_once_and_is_never_exceeded(processes):
    expected = {1: [0, 0, 0, 0, 30], 2: [0, 0, 30, 30, 60], 3: [0, 30, 60, 90, 120], 8: [0, 60, 120, 180, 240]}
    assert sending_times(Rate(4, 30, burst=4).limiter(1 / processes), 5) == expected[processes]
