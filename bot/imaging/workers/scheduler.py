"""Which line a file waits in, and how much memory and CPU time it gets.

ordinary   Most pictures. Every image is tried here first, and its worker declines it if the header says more.
large      Images that need much memory or a second or so. They take turns.
slow       Videos, and whatever else may take long. They get at most half of the workers.
"""

import asyncio
import math
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from typing import NamedTuple

from bot.imaging.content import Content
from bot.imaging.cost import Cost
from bot.imaging.decode import HEAD, require_media, starts_like_video
from bot.imaging.picture import MAX_PIXELS, NotEnoughMemory, Picture, TooSlow
from bot.imaging.resources import Resources, return_freed_memory
from bot.imaging.scenes import sampling
from bot.imaging.workers.answers import Outcome
from bot.imaging.workers.protocol import Job
from bot.imaging.workers.supervisor import Supervisor
from bot.priority import PrioritySemaphore

# The most that a header may promise, for each of the two fast lines.
ORDINARY_COST = Cost(memory=28 << 20, scenes_memory=0, cpu_seconds=0.4, pixels=3 * MAX_PIXELS)
MAX_LARGE_SECONDS = 1.5

# The CPU time after which a worker is killed. A file that overruns in a fast line gets another try in the slow one.
FAST_CPU_SECONDS = 3
STILL_CPU_SECONDS = 10
_STILL_CPU_SECONDS_PER_MEGAPIXEL = 0.25
_CPU_SECONDS_TO_WIND_UP = 10  # for an animation or a video, which stops by itself when its own budget is spent

MAX_MEMORY_PER_FILE = 2 << 30
_ORDINARY_MAX_MEMORY = 128 << 20  # far past any estimate, since libraries reserve much that they never touch
_MEMORY_PER_HEAVY_FILE = 1 << 30
_MEMORY_RESERVED_UNTOUCHED = 48 << 20
_SAFETY_MARGIN = 12 << 20  # for all else that the bot does meanwhile
_NEW_WORKER_MEMORY = 28 << 20
_FFMPEG_MEMORY = 20 << 20


class SlowFile(NamedTuple):
    """Why a file has to wait in the slow line."""

    cost: Cost | None = None  # unknown if no worker has read its header
    is_video: bool = False


class Scheduler:
    """Shares the workers out, so that a plain picture never waits for a slow file."""

    def __init__(self, cores: int, resources: Resources) -> None:
        self.supervisor = Supervisor()
        self._resources = resources
        self._worker_count = max(2, cores)
        heavy_at_once = max(1, min(cores // 2, resources.memory() // _MEMORY_PER_HEAVY_FILE))
        self._workers = PrioritySemaphore(self._worker_count)
        self._fast_line = PrioritySemaphore(cores)
        self._large_line = PrioritySemaphore(heavy_at_once)
        self._slow_line = PrioritySemaphore(heavy_at_once)
        # The frames of an animation or a video stay in memory until they have been classified.
        self._fast_frames = PrioritySemaphore(sampling.VIDEO_SCENES_MEMORY)
        self._slow_frames = PrioritySemaphore((heavy_at_once + 1) * sampling.VIDEO_SCENES_MEMORY)
        self._promised_memory = 0  # to large and slow files that are being decoded

    def close(self) -> None:
        self.supervisor.close()

    async def spare_memory(self) -> int:
        """How many more bytes may be taken now without endangering the bot."""
        await asyncio.to_thread(return_freed_memory)
        free = await asyncio.to_thread(self._resources.free_memory, self.supervisor.pids)
        return max(0, free - self._promised_memory - _SAFETY_MARGIN)

    async def decode_unless_slow(
        self, data: Content, frames_room: AsyncExitStack, *, quick: bool
    ) -> Picture | SlowFile:
        """Decode a file that takes a moment. The room for an animation's frames is kept until `frames_room` closes."""
        head = data[:HEAD]
        require_media(head)
        if starts_like_video(head):
            return SlowFile(is_video=True)

        outcome = await self._decode_fast(data, Job(quick, ORDINARY_COST, _ORDINARY_MAX_MEMORY, FAST_CPU_SECONDS))
        cost = outcome.cost
        if outcome.picture:
            return outcome.picture
        if cost is None or outcome.ran_out_of_time or cost.cpu_seconds > MAX_LARGE_SECONDS:
            return SlowFile(cost)

        async with AsyncExitStack() as attempt:
            if cost.scenes_memory:
                await attempt.enter_async_context(self._fast_frames.enter(cost.scenes_memory))
            if cost._replace(scenes_memory=0).fits_in(ORDINARY_COST):
                max_memory = _ORDINARY_MAX_MEMORY + cost.scenes_memory
                outcome = await self._decode_fast(data, Job(quick, cost, max_memory, FAST_CPU_SECONDS))
            else:
                outcome = await self._decode_large(data, cost, quick=quick)
            if outcome.picture is None:
                return SlowFile(cost)
            frames_room.push_async_exit(attempt.pop_all())
            return outcome.picture

    async def decode_slow(self, data: Content, file: SlowFile, frames_room: AsyncExitStack, *, quick: bool) -> Picture:
        """Decode a file that `decode_unless_slow` has put off."""
        async with self._slow_line.enter(), AsyncExitStack() as attempt:
            if file.cost is None or file.cost.scenes_memory:
                await attempt.enter_async_context(self._slow_frames.enter(sampling.VIDEO_SCENES_MEMORY))
            picture = await self._decode_slow(data, file, quick=quick)
            frames_room.push_async_exit(attempt.pop_all())
            return picture

    async def _decode_fast(self, data: Content, job: Job) -> Outcome:
        async with self._fast_line.enter(), self._workers.enter():
            try:
                return await self.supervisor.decode(job, data)
            except NotEnoughMemory:
                return Outcome()  # the slow line may find more for it

    async def _decode_large(self, data: Content, cost: Cost, *, quick: bool) -> Outcome:
        async with self._large_line.enter():
            memory = min(MAX_MEMORY_PER_FILE, await self.spare_memory())
            if _total_memory(cost) > memory:
                return Outcome()
            async with self._promising(_total_memory(cost)):
                job = Job(quick, cost, memory + _MEMORY_RESERVED_UNTOUCHED, FAST_CPU_SECONDS)
                return await self._decode_fast(data, job)

    async def _decode_slow(self, data: Content, file: SlowFile, *, quick: bool) -> Picture:
        cpu_seconds = _cpu_budget(file)
        async with self._workers.enter():
            outcome = await self._decode_within_memory(data, file, cpu_seconds, _beside_others(), quick=quick)
        if outcome.picture:
            return outcome.picture
        if outcome.ran_out_of_time:
            raise TooSlow

        # It may fit if it has the memory of all workers. Every other file waits meanwhile, so it gets little time.
        async with self._workers.enter(self._worker_count):
            await self.supervisor.stop_idle()
            outcome = await self._decode_within_memory(data, file, FAST_CPU_SECONDS, _NEW_WORKER_MEMORY, quick=quick)
        if outcome.picture is None:
            raise NotEnoughMemory
        return outcome.picture

    async def _decode_within_memory(
        self, data: Content, file: SlowFile, cpu_seconds: float, set_aside: int, *, quick: bool
    ) -> Outcome:
        """Try a slow file with the memory that is spare, less what is `set_aside`."""
        memory = min(MAX_MEMORY_PER_FILE, await self.spare_memory() - set_aside)
        needed = _total_memory(file.cost) if file.cost else _FFMPEG_MEMORY
        if needed > memory:
            return Outcome()
        allowance = Cost(memory, MAX_MEMORY_PER_FILE, math.inf, ORDINARY_COST.pixels)
        job = Job(quick, allowance, memory + _MEMORY_RESERVED_UNTOUCHED, cpu_seconds)
        async with self._promising(needed):
            try:
                return await self.supervisor.decode(job, data, is_video=file.is_video)
            except NotEnoughMemory:
                return Outcome()

    @asynccontextmanager
    async def _promising(self, memory: int) -> AsyncIterator[None]:
        """Keep other files from counting on memory that a worker has yet to take."""
        self._promised_memory += memory
        try:
            yield
        finally:
            self._promised_memory -= memory


def _beside_others() -> int:
    return _NEW_WORKER_MEMORY + ORDINARY_COST.memory


def _total_memory(cost: Cost) -> int:
    return cost.memory + cost.scenes_memory


def _cpu_budget(file: SlowFile) -> float:
    """The CPU time that a slow file gets, by its kind and its size."""
    if file.is_video or (file.cost and file.cost.scenes_memory):
        return sampling.CPU_SECONDS + _CPU_SECONDS_TO_WIND_UP
    pixels = min(file.cost.pixels, ORDINARY_COST.pixels) if file.cost else 0
    return STILL_CPU_SECONDS + pixels / 1e6 * _STILL_CPU_SECONDS_PER_MEGAPIXEL
