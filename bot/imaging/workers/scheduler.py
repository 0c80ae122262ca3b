"""Which line a file waits in, and how much memory and CPU time it gets.

- Ordinary: most pictures. Every image is tried here first, and its worker declines it if the header promises more.
- Large: images that need much memory, or a second or so. They take turns. This line and the first are the fast ones.
- Slow: videos, and whatever else may take long. They get at most half of the workers.
"""

import asyncio
import logging
import math
from collections.abc import Iterator
from contextlib import AsyncExitStack, contextmanager
from typing import NamedTuple

from bot.imaging.content import Content
from bot.imaging.cost import Cost
from bot.imaging.decode import HEAD, require_media, starts_like_video
from bot.imaging.heap import release_library_pages, return_freed_memory
from bot.imaging.picture import MAX_PIXELS, NotEnoughMemory, Picture, TooSlow
from bot.imaging.resources import Resources
from bot.imaging.scenes import sampling
from bot.imaging.workers.answers import Outcome
from bot.imaging.workers.protocol import Job
from bot.imaging.workers.supervisor import Supervisor
from bot.priority import PrioritySemaphore

log = logging.getLogger(__name__)

# The most that a header may promise, for each of the two fast lines.
ORDINARY_COST = Cost(memory=28 << 20, scenes_memory=0, cpu_seconds=0.4, pixels=3 * MAX_PIXELS)
MAX_LARGE_SECONDS = 1.5

# The CPU time after which a worker is killed. A file that overruns in a fast line gets another try in the slow one.
FAST_CPU_SECONDS = 3
STILL_CPU_SECONDS = 10
_STILL_CPU_SECONDS_PER_MEGAPIXEL = 0.25
_CPU_SECONDS_TO_WIND_UP = 10  # for an animation or a video, which stops by itself when its own budget is spent

# On a small host a file may fit only with every other worker stopped. All else waits meanwhile, so it gets less time.
ALONE_CPU_SECONDS = 10

MAX_MEMORY_PER_FILE = 2 << 30
_HOST_MEMORY_PER_HEAVY_FILE = 1 << 30
_MAX_SPARE_OF_A_SMALL_HOST = 256 << 20
_WORKER_MEMORY = 28 << 20  # before it is given a file
_SAFETY_MARGIN_BYTES = 8 << 20  # for all else that the bot does meanwhile
# A worker's limit is on what it reserves, and libraries reserve much that they never touch.
_UNTOUCHED_MEMORY = 64 << 20


class SlowFile(NamedTuple):
    """What is known of a file that has to wait in the slow line."""

    cost: Cost | None = None  # unknown if no worker has read its header
    is_video: bool = False


class Scheduler:
    """Shares the workers out, so that a plain picture never waits for a slow file."""

    def __init__(self, cores: int, resources: Resources) -> None:
        self.supervisor = Supervisor()
        self._resources = resources
        self._is_frugal = resources.is_small_host()
        self._worker_count = max(2, cores)
        heavy_at_once = max(1, min(cores // 2, resources.memory() // _HOST_MEMORY_PER_HEAVY_FILE))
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
        return max(0, free - self._promised_memory - _SAFETY_MARGIN_BYTES)

    async def decode_unless_slow(
        self, data: Content, frames_room: AsyncExitStack, *, quick: bool
    ) -> Picture | SlowFile:
        """Decode a file that takes a moment. The room for an animation's frames is kept until `frames_room` closes."""
        head = data[:HEAD]
        require_media(head)
        if starts_like_video(head):
            return SlowFile(is_video=True)

        outcome = await self._decode_ordinary(data, ORDINARY_COST, quick=quick)
        if outcome.picture:
            return outcome.picture
        cost = outcome.cost
        if cost is None or outcome.ran_out_of_time or cost.cpu_seconds > MAX_LARGE_SECONDS:
            return SlowFile(cost)

        async with AsyncExitStack() as attempt:
            if cost.scenes_memory:
                await attempt.enter_async_context(self._fast_frames.enter(cost.scenes_memory))
            if cost._replace(scenes_memory=0).fits_in(ORDINARY_COST):
                outcome = await self._decode_ordinary(data, cost, quick=quick)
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
            outcome = await self._decode_beside_others(data, file, quick=quick)
            if outcome.ran_out_of_time:
                log.info("A file of %d bytes used up its time, and its worker was killed", len(data))
                raise TooSlow
            picture = outcome.picture or await self._decode_alone(data, file, quick=quick)
            if self._is_frugal:
                await self.supervisor.stop_idle()  # the worker holds FFmpeg now, and there may be a second one
            frames_room.push_async_exit(attempt.pop_all())
            return picture

    async def _decode_ordinary(self, data: Content, allowance: Cost, *, quick: bool) -> Outcome:
        max_memory = ORDINARY_COST.memory + allowance.scenes_memory + _UNTOUCHED_MEMORY
        async with self._fast_line.enter(), self._workers.enter():
            return await self._try(Job(quick, allowance, max_memory, FAST_CPU_SECONDS), data)

    async def _decode_large(self, data: Content, cost: Cost, *, quick: bool) -> Outcome:
        async with self._large_line.enter(), self._fast_line.enter(), self._workers.enter():
            memory = await self._memory_for_a_worker()
            if cost.total_memory > memory:
                return Outcome()
            with self._promising(cost.total_memory):
                return await self._try(Job(quick, cost, memory + _UNTOUCHED_MEMORY, FAST_CPU_SECONDS), data)

    async def _decode_beside_others(self, data: Content, file: SlowFile, *, quick: bool) -> Outcome:
        async with self._workers.enter():
            for_plain_pictures = ORDINARY_COST.memory
            if len(self.supervisor.pids) < 2:
                for_plain_pictures += _WORKER_MEMORY
            memory = await self._memory_for_a_worker() - for_plain_pictures
            return await self._try_slow(data, file, memory, _cpu_budget(file), quick=quick)

    async def _decode_alone(self, data: Content, file: SlowFile, *, quick: bool) -> Picture:
        spare = await self.spare_memory()
        held_by_others = self._worker_count * (_WORKER_MEMORY + ORDINARY_COST.memory)
        could_fit = file.cost is None or file.cost.memory <= spare + held_by_others
        if spare > _MAX_SPARE_OF_A_SMALL_HOST or not could_fit:
            raise NotEnoughMemory  # without making the others wait in vain
        async with self._workers.enter(self._worker_count):
            await self.supervisor.stop_idle()
            await asyncio.to_thread(release_library_pages)  # the classifier and the matcher have to wait as well
            memory = await self._memory_for_a_worker()
            outcome = await self._try_slow(data, file, memory, ALONE_CPU_SECONDS, quick=quick)
        if outcome.picture is None:
            raise NotEnoughMemory
        return outcome.picture

    async def _try_slow(
        self, data: Content, file: SlowFile, memory: int, cpu_seconds: float, *, quick: bool
    ) -> Outcome:
        needed = file.cost.total_memory if file.cost else ORDINARY_COST.memory
        if needed > memory:
            return Outcome()
        allowance = Cost(memory, MAX_MEMORY_PER_FILE, math.inf, ORDINARY_COST.pixels)
        job = Job(quick, allowance, memory + _UNTOUCHED_MEMORY, cpu_seconds)
        with self._promising(needed):
            return await self._try(job, data, is_video=file.is_video)

    async def _try(self, job: Job, data: Content, *, is_video: bool = False) -> Outcome:
        try:
            return await self.supervisor.decode(job._replace(frugal=self._is_frugal), data, is_video=is_video)
        except NotEnoughMemory:
            return Outcome()  # the next line may have more for it

    async def _memory_for_a_worker(self) -> int:
        memory = await self.spare_memory()
        if not self.supervisor.has_idle_worker:
            memory -= _WORKER_MEMORY
        return min(memory, MAX_MEMORY_PER_FILE)

    @contextmanager
    def _promising(self, memory: int) -> Iterator[None]:
        """Keep other files from counting on memory that a worker has yet to take."""
        self._promised_memory += memory
        try:
            yield
        finally:
            self._promised_memory -= memory


def _cpu_budget(file: SlowFile) -> float:
    """The CPU time that a slow file gets, by its kind and its size."""
    if file.is_video or (file.cost and file.cost.scenes_memory):
        return sampling.CPU_SECONDS + _CPU_SECONDS_TO_WIND_UP
    pixels = min(file.cost.pixels, ORDINARY_COST.pixels) if file.cost else 0
    return STILL_CPU_SECONDS + pixels / 1e6 * _STILL_CPU_SECONDS_PER_MEGAPIXEL
