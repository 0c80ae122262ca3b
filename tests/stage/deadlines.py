"""Puts the bot's deadlines out of reach, so that a slow machine is never taken for a service that stalls.

A test of a deadline shortens it again, and has the other side wait for ever.
`python -m tests.stage.deadlines PORT [ARGUMENTS]` does this before `tests.stage.detour`.
"""

import dataclasses
import runpy
from contextlib import ExitStack, contextmanager
from pathlib import Path
from unittest import mock

import bot.services  # noqa: F401 - which defines every service
from bot.net.retry import RetryPolicy
from bot.net.service import Service

HUNG_AFTER = 900  # seconds. Only a test that would otherwise never end gets this far
DEADLINES = Path(__file__).with_suffix(".txt").read_text().split()


@dataclasses.dataclass(frozen=True)
class PatientRetryPolicy(RetryPolicy):
    seconds: float = HUNG_AFTER


@contextmanager
def out_of_reach():
    with ExitStack() as patches:
        for name in DEADLINES:
            patches.enter_context(mock.patch(name, HUNG_AFTER))
        for service in Service.__subclasses__():
            limits = dataclasses.replace(service.limits, seconds_per_try=HUNG_AFTER, seconds_in_all=HUNG_AFTER)
            patches.enter_context(mock.patch.object(service, "limits", limits))
        patches.enter_context(mock.patch("bot.net.web.RetryPolicy", PatientRetryPolicy))
        yield


if __name__ == "__main__":
    with out_of_reach():
        runpy.run_module("tests.stage.detour", run_name="__main__")
