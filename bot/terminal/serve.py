"""`purrview`: run the bot until a signal says to stop."""

import asyncio
import os
import signal
import threading
from collections.abc import Callable
from contextlib import suppress

from bot import logs
from bot.config import Settings

MAX_STOP_SECONDS = 9  # Docker kills a container 10 seconds after asking it to stop


def serve() -> None:
    """Read the settings, ask for a token if there is none, and run the bot."""
    _on_stop_signal(_interrupt)
    with suppress(KeyboardInterrupt):
        settings = Settings.load()
        logs.configure(settings)
        token = _token(settings)
        logs.configure(settings, token)
        # This takes a second to import, so it comes after the signal handlers and the check of the settings.
        from bot.app import run

        async def main() -> None:
            await run(settings, token, _stop_event())

        asyncio.run(main())


def _token(settings: Settings) -> str:
    if settings.discord_token:
        return settings.discord_token.get_secret_value()
    from bot.terminal.first_run import obtain_token

    return obtain_token(settings)


def _stop_event() -> asyncio.Event:
    """An event that is set by a signal to stop."""
    stop = asyncio.Event()
    loop = asyncio.get_running_loop()

    def request_stop() -> None:
        _exit_after(MAX_STOP_SECONDS)
        with suppress(RuntimeError):  # the loop has already closed
            loop.call_soon_threadsafe(stop.set)

    _on_stop_signal(request_stop)
    return stop


def _interrupt() -> None:
    raise KeyboardInterrupt


def _on_stop_signal(handler: Callable[[], object]) -> None:
    # Not `loop.add_signal_handler`, which Windows lacks.
    for name in ("SIGINT", "SIGTERM", "SIGBREAK"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), lambda *_: handler())


def _exit_after(seconds: float) -> None:
    """End the process even if a thread is still busy. Unfinished uploads stay due in the database."""
    timer = threading.Timer(seconds, os._exit, [0])
    timer.daemon = True
    timer.start()
