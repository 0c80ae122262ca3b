import re

import discord
import pytest

from bot import __version__
from bot.i18n import ENGLISH, message
from cogs.cards.selftest import Result, Step, report_card, report_file
from cogs.cards.text import length
from tests.cogs.conftest import words
from tests.stage.internet import FLUFFLE, NEKOSIA, TRACEMOE


@pytest.fixture
async def scanning(community):
    await community.enable()
    return community


async def run_test(community):
    """The report, which must be fit for the public and leave the log channel as it was."""
    before = [post.id for post in community.log.history()]
    report = words(await community.scan("test"))
    assert [post.id for post in community.log.history()] == before
    assert not re.search(r"\d{15}|https?:|<[#@]", report)
    return report


def marked(report, result):
    return [line.removeprefix(f"{result.value} ") for line in report.splitlines() if line.startswith(result.value)]


async def test_every_step_passes_each_service_is_asked_once_and_nothing_is_recorded(scanning, internet):
    status = words(await scanning.scan("status"))
    report = await run_test(scanning)
    assert "Every step passed" in report, report
    assert f"Purrview {__version__}" in report
    assert len(marked(report, Result.PASSED)) == 9 + len(scanning.bot._wiring.services.search.engines)
    assert marked(report, Result.WARNING) == ["Check the settings and permissions"], "everyone can read its log"
    assert [len(internet.visits[host]) for host in (FLUFFLE, TRACEMOE, NEKOSIA)] == [1, 1, 1]
    assert words(await scanning.scan("status")) == status


async def test_a_server_must_have_a_log_channel_and_wait_between_tests(community, monkeypatch):
    monkeypatch.setattr("cogs.selftest.COOLDOWN_SECONDS", 3600)
    await community.restart()
    assert "/scan enable" in words(await community.scan("test"))
    await community.enable()
    assert "Every step passed" in await run_test(community)
    assert "Try again in" in words(await community.scan("test"))


async def test_a_service_that_is_down_fails_only_its_own_step(scanning, internet):
    internet.faults[FLUFFLE] = 502
    report = await run_test(scanning)
    assert marked(report, Result.FAILED) == ["Ask Fluffle"]
    assert "HTTP 502" in report


async def test_a_refused_download_skips_the_scan_but_not_the_card(scanning, internet):
    internet.faults["cdn.simcord.invalid"] = 403
    report = await run_test(scanning)
    assert marked(report, Result.FAILED) == ["Download it from Discord"]
    assert marked(report, Result.SKIPPED) == ["Classify it", "Match a smaller copy of it"]


@pytest.mark.parametrize(("code", "cure"), [(50013, "Manage Messages"), (60003, "2FA")])
async def test_a_refused_bulk_delete_is_explained_and_the_posts_go_singly(scanning, code, cure):
    scanning.env.inject_error("POST", "/channels/*/messages/bulk-delete", status=403, code=code)
    report = await run_test(scanning)
    assert marked(report, Result.FAILED) == ["Delete both posts at once"]
    assert cure in report


async def test_a_gateway_that_stays_silent_is_blamed(scanning, monkeypatch):
    monkeypatch.setattr("cogs.adapters.selftest.GATEWAY_TIMEOUT_SECONDS", 0)
    monkeypatch.setitem(scanning.bot._connection.parsers, "MESSAGE_CREATE", lambda _: None)
    assert marked(await run_test(scanning), Result.FAILED) == ["See it arrive over the gateway"]


async def test_a_bug_is_reported_without_its_text(scanning, monkeypatch):
    scanning.expects_a_bug = True

    async def crash(*_):
        raise ValueError("/home/moss/secret")

    monkeypatch.setattr("bot.checks.match_shrunk_copy", crash)
    report = await run_test(scanning)
    assert ("ValueError" in report, "moss" in report) == (True, False)


def test_a_report_in_which_everything_fails_fits_and_its_file_is_whole():
    steps = [Step(message("Classify it"), Result.FAILED, "cause " * 100, "cure " * 40) for _ in range(15)]
    card = report_card(steps, "v" * 300, ENGLISH, with_file=True)
    text = "".join(part.content for part in card.walk_children() if isinstance(part, discord.ui.TextDisplay))
    assert (length(text) <= 4000, text.count("Classify it")) == (True, 15)
    assert report_file(steps, "v").fp.read().count(b"cause") == 1500
