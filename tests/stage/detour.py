"""Sends every aiohttp request to one loopback port, with the real host as the first part of the path.

`python -m tests.stage.detour PORT [ARGUMENTS]` runs the `purrview` command that way.
"""

import os
import sys
from contextlib import contextmanager
from unittest import mock

import aiohttp
from yarl import URL


@contextmanager
def detour(port):
    send = aiohttp.ClientSession._request

    async def reroute(request, handler):
        url = request.url
        if url.host != "127.0.0.1":
            request.url = URL(f"http://127.0.0.1:{port}/{url.host}{url.raw_path_qs}", encoded=True)
        response = await handler(request)
        response._url = url  # so that the answer has its real address too
        return response

    def rerouted(session, method, address, **options):
        """Last in line, so that the bot sees each hop's real address."""
        return send(session, method, address, **options | {"middlewares": [*session._middlewares, reroute]})

    with (
        mock.patch.object(aiohttp.ClientSession, "_request", rerouted),
        mock.patch.dict(os.environ, no_proxy="127.0.0.1"),
        mock.patch("bot.net.addresses.is_public", lambda address: address == "127.0.0.1"),
    ):
        yield


if __name__ == "__main__":
    from bot.cli import app

    with detour(int(sys.argv[1])):
        app(sys.argv[2:], prog_name="purrview")
