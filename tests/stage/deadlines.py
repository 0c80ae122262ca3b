"""Puts the bot's deadlines out of reach, so that a slow machine is never taken for a service that stalls.

A test of a deadline shortens it again, and has the other side wait for ever.
`python -m tests.stage.deadlines PORT [ARGUMENTS]` does this before `tests.stage.detour`.
"""

import dataclasses
import runpy
from contextlib import ExitStack, contextmanager
from functools import partial
from unittest import mock

import bot.services  # noqa: F401 - which defines every service
from bot.net.retry import RetryPolicy
from bot.net.service import Service

HUNG_AFTER = 900  # seconds. Only a test that would otherwise never end gets this far
DEADLINES = (
    "bot.gallery.AUTOCOMPLETE_PATIENCE",
    "bot.health.WRITE_WITHIN",
    "bot.imaging.sampling.CPU_SECONDS",
    "bot.imaging.sampling.WALL_SECONDS",
    "bot.imaging.workers.DEADLINE",
    "bot.imaging.workers.IDLE_SECONDS",
    "bot.moderation.intake.queue.HAND_BACK_WITHIN",
    "bot.net.web.STALL",
    "bot.safety.gate.PATIENCE",
    "bot.sources.search.STALLED_AFTER",
    "bot.sources.thumbnails.PATIENCE",
    "bot.storage.postgresql.CONNECT_SECONDS",
    "bot.storage.postgresql.POOL_SECONDS",
    "bot.storage.postgresql.STATEMENT_SECONDS",
    "bot.terminal.serve.STOP_WITHIN",
    "cogs.adapters.blocklists.TRANSFER_SECONDS",
    "cogs.adapters.log_channel.NOTICE_OPEN_FOR",
    "cogs.framework.tree.APOLOGISE_WITHIN",
    "cogs.members.CHECK_WITHIN",
)


@contextmanager
def out_of_reach():
    with ExitStack() as patches:
        for name in DEADLINES:
            patches.enter_context(mock.patch(name, HUNG_AFTER))
        for service in Service.__subclasses__():
            limits = dataclasses.replace(service.limits, seconds_a_try=HUNG_AFTER, seconds_in_all=HUNG_AFTER)
            patches.enter_context(mock.patch.object(service, "limits", limits))
        patches.enter_context(mock.patch("bot.net.web.RetryPolicy", partial(RetryPolicy, seconds=HUNG_AFTER)))
        yield


if __name__ == "__main__":
    with out_of_reach():
        runpy.run_module("tests.stage.detour", run_name="__main__")
