"""Surviving gateway events that discord.py cannot parse. Left to itself, it ends the process."""

import logging
from collections.abc import Callable
from functools import partial
from typing import Any

import discord

from bot.metrics import UNREADABLE_EVENTS
from bot.rate_limit import RateLimit

log = logging.getLogger(__name__)
type Parser = Callable[[Any], None]
MAX_LOG_LINES_PER_MINUTE = 5  # for each kind of event
_MESSAGE_EVENTS = ("MESSAGE_CREATE", "MESSAGE_UPDATE")
# These say nothing about a message's own pictures or its author. A reply carries all of the message that it answers.
_UNUSED_MESSAGE_PARTS = ("poll", "referenced_message", "call", "reactions", "mentions", "application", "thread")


def guard_parsers(client: discord.Client) -> None:
    """From now on, log and count each event that cannot be parsed, and go on with the next."""
    parsers = client._connection.parsers
    log_limit = RateLimit(MAX_LOG_LINES_PER_MINUTE, 60)
    for event, parser in parsers.items():
        parsers[event] = partial(_parse, event, parser, log_limit)


def _parse(event: str, parser: Parser, log_limit: RateLimit, payload: Any) -> None:
    try:
        parser(payload)
    except Exception:
        UNREADABLE_EVENTS.labels(event).inc()
        if log_limit.try_acquire(event):
            log.warning("discord.py cannot parse a %s event", event, exc_info=True)
        if event in _MESSAGE_EVENTS:
            _parse_without_unused_parts(parser, payload)


def _parse_without_unused_parts(parser: Parser, payload: Any) -> None:
    """Try a message again, so that an odd part of it does not carry its pictures past the scanner."""
    try:
        parser({name: part for name, part in payload.items() if name not in _UNUSED_MESSAGE_PARTS})
    except Exception:
        log.debug("The rest of that message cannot be parsed either", exc_info=True)
