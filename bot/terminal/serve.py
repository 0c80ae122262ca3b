"""`purrview`: run the bot until a signal says to stop."""

import asyncio
import os
import signal
import threading
from collections.abc import Callable
from contextlib import suppress

from bot import logs
from bot.config import Settings

STOP_WITHIN = 9


def serve() -> None:
    _on_stop_signal(lambda: signal.default_int_handler(signal.SIGINT, None))
    with suppress(KeyboardInterrupt):
        settings = Settings.load()
        logs.configure(settings)
        # These take a second to import, so they come after the signal handlers and the check of the settings.
        from bot.terminal.first_run import obtain_token

        token = settings.discord_token.get_secret_value() if settings.discord_token else obtain_token(settings)
        logs.configure(settings, token)
        from bot.app import run

        async def main() -> None:
            stop, loop = asyncio.Event(), asyncio.get_running_loop()

            def request_stop() -> None:
                _exit_after(STOP_WITHIN)
                with suppress(RuntimeError):  # the loop has already closed
                    loop.call_soon_threadsafe(stop.set)

            _on_stop_signal(request_stop)
            await run(settings, token, stop)

        asyncio.run(main())


def _on_stop_signal(handler: Callable[[], object]) -> None:
    # Not `loop.add_signal_handler`, which Windows lacks.
    for name in ("SIGINT", "SIGTERM", "SIGBREAK"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), lambda *_: handler())


def _exit_after(seconds: float) -> None:
    """A thread in the middle of a long decode cannot be stopped. Its message stays due in the database."""
    timer = threading.Timer(seconds, os._exit, [0])
    timer.daemon = True
    timer.start()
