"""A host's machine: the `purrview` command as its own process, in its own folder."""

import asyncio
import os
import socket
import sys
import time
from pathlib import Path

from tests.stage import art
from tests.stage.deadlines import HUNG_AFTER
from tests.stage.gateway import TOKEN

ROOT = Path(__file__).parents[2]


async def eventually(condition, seconds=HUNG_AFTER):
    """The first true result of `condition`, which may be a coroutine function."""
    give_up = time.monotonic() + seconds
    while True:
        result = condition()
        if result := (await result if asyncio.iscoroutine(result) else result):
            return result
        assert time.monotonic() < give_up, "it never happened"
        await asyncio.sleep(0.02)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


class Host:
    module = "tests.stage.deadlines"

    def __init__(self, folder, discord):
        self.folder, self.discord, self.processes = folder, discord, []
        self.settings = {
            "DISCORD_TOKEN": TOKEN,
            "DATA_DIR": str(folder / "data"),
            "MODEL_PATH": str(art.write_model(folder / "model.onnx")),
            "HF_HUB_OFFLINE": "1",
        }

    async def __aenter__(self):
        return self

    async def __aexit__(self, *_):
        await self.kill()

    @property
    def log(self):
        return (self.folder / "output.txt").read_text(encoding="utf-8")

    async def spawn(self, *arguments, terminal=None, **settings):
        system = {name: os.environ[name] for name in ("PATH", "SYSTEMROOT") if name in os.environ}
        environment = system | {"PYTHONPATH": str(ROOT), "PYTHONUTF8": "1", "COLUMNS": "220"} | self.settings | settings
        command = (sys.executable, "-m", self.module, str(self.discord.internet.port), *arguments)
        with (self.folder / "output.txt").open("ab") as log:
            process = await asyncio.create_subprocess_exec(
                *command,
                cwd=self.folder,
                env=environment,
                stdin=terminal or asyncio.subprocess.DEVNULL,
                stdout=terminal or log,
                stderr=terminal or log,
                start_new_session=True,
            )
        self.processes.append(process)
        return process

    async def run(self, *arguments, **settings):
        """The exit status and the output of a command."""
        (self.folder / "output.txt").write_bytes(b"")
        process = await self.spawn(*arguments, **settings)
        return await asyncio.wait_for(process.wait(), HUNG_AFTER), self.log

    async def start(self, **settings):
        before, process = self.discord.connected, await self.spawn(**settings)
        await eventually(lambda: self.discord.connected > before or process.returncode is not None)
        assert process.returncode is None, self.log
        return process

    async def start_scanning(self, action="delete", **settings):
        process = await self.start(**settings)
        commands = [await self.discord.enable_scan(guild, action) for guild in self.discord.guilds]
        await eventually(lambda: all(command.answer for command in commands))
        return process

    async def kill(self):
        for process in self.processes:
            if process.returncode is None:
                process.kill()
            await process.wait()
        await eventually(lambda: not self.discord.connected)
