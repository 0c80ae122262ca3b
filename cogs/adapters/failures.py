"""What Discord's errors mean to moderation."""

from collections.abc import Iterator
from contextlib import contextmanager

import discord

from bot.domain import Step
from bot.moderation.ports import ChatUnavailable
from bot.net.retry import CONNECTION_ERRORS

TWO_FACTOR_REQUIRED = 60003


@contextmanager
def outages() -> Iterator[None]:
    """Turn the failures that will pass into `ChatUnavailable`."""
    try:
        yield
    except discord.HTTPException as error:
        if error.status >= 500 or error.status == 429:
            raise ChatUnavailable(f"HTTP {error.status}") from error
        raise
    except CONNECTION_ERRORS as error:
        raise ChatUnavailable("no connection") from error


def refusal_step(error: discord.HTTPException) -> Step:
    """How a removal or a timeout has ended that Discord answered with this error."""
    if error.code == TWO_FACTOR_REQUIRED:
        return Step.NEEDS_2FA
    if error.status == 403:
        return Step.FORBIDDEN
    if error.status == 404:
        return Step.NEEDLESS
    return Step.FAILED
