"""Choosing one frame of each distinct scene, as the frames of an animation or a video go by."""

import math
import statistics
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from PIL import Image

from bot.i18n import Sentences
from bot.imaging import notices
from bot.imaging.picture import Damaged, Picture
from bot.imaging.scenes.changes import Grid
from bot.imaging.scenes.sampling import MAX_SCENES

# Changes, as parts of the frame.
_NOTICEABLE_CHANGE = 0.003
_DISTINCT_CHANGE = 0.05
_CUT_CHANGE = 0.1
_TOTAL_CHANGE = 0.6

# With no cut, another frame is taken once this many seconds have passed and this much has changed.
_DRIFT_STEPS = ((0, 0.4), (0.25, 0.2), (1, 0))
_MIN_HELD_SECONDS = 0.5
_RECENT_STEPS = 7


class _Step(NamedTuple):
    """What happened between two frames."""

    is_cut: bool
    is_sudden: bool  # more changed than the movement so far explains


@dataclass(eq=False)
class _Scene:
    grid: Grid
    frame: Image.Image
    is_own_shot: bool  # it follows a cut or is held still, and is not just a later moment of a moving shot
    seconds: float = 0
    distances: dict[_Scene, float] = field(default_factory=dict)

    @property
    def worth(self) -> tuple[bool, float]:
        """When there are too many scenes, the one goes that is most like another and shown the least."""
        return self.is_own_shot, min(self.distances.values()) * (1 + math.log1p(self.seconds))


class Scenes:
    """Collects the frames that are worth classifying.

    `max_motion` is the most change from frame to frame that may pass as ordinary movement. At 0 every frame counts.
    """

    def __init__(self, max_motion: float = 1) -> None:
        self._max_motion = max_motion
        self._kept: list[_Scene] = []
        self._left_out = 0
        self._recent_changes: deque[float] = deque(maxlen=_RECENT_STEPS)
        self._current: _Scene | None = None
        self._taken_at = 0.0
        self._previous_ends_at = 0.0

    def start_track(self) -> None:
        """Note that the next frame does not follow from the last."""
        self._current = None

    def add(self, grid: Grid, at: float, seconds: float, get_frame: Callable[[], Image.Image]) -> None:
        """Consider a frame that is shown for `seconds` from `at`. `get_frame` is called at once if it is wanted."""
        if self._current is None:
            self._resting = grid
            self._rests_from = at
            self._recent_changes.clear()
            self._current = self._take(grid, get_frame, at, is_own_shot=True)
        else:
            self._current.seconds += max(0, at - self._previous_ends_at)  # for frames that were passed over
            step = self._step_to(grid)
            is_held = self._comes_to_be_held(grid, at, seconds)
            is_own_shot = step.is_cut or is_held
            if is_own_shot or step.is_sudden or _has_drifted(grid, self._current, at + seconds - self._taken_at):
                self._current = self._take(grid, get_frame, at, is_own_shot=is_own_shot)
        self._current.seconds += seconds
        self._previous: Grid = grid
        self._previous_ends_at = at + seconds

    def picture(self, *shortfalls: str, timed_out: bool = False) -> Picture:
        """The scenes so far. `shortfalls` are sentences about what the decoder left unseen."""
        if not self._kept:
            raise Damaged
        unseen = list(shortfalls)
        if self._left_out:
            unseen.append(notices.SOME_SCENES_ONLY(count=len(self._kept) + self._left_out, checked=len(self._kept)))
        frames = tuple(scene.frame for scene in self._kept)
        seconds = tuple(scene.seconds for scene in self._kept)
        return Picture(frames, seconds, Sentences(*unseen) or None, timed_out=timed_out)

    def _step_to(self, grid: Grid) -> _Step:
        every_frame_counts = self._max_motion == 0
        if grid.same_as(self._previous):
            return _Step(is_cut=False, is_sudden=every_frame_counts)
        change, related = grid.step_from(self._previous)
        usual_change = statistics.median(self._recent_changes or [0])
        largest_change = max(self._recent_changes, default=0)
        self._recent_changes.append(change)

        # Where something was moving already, a small jump is most likely more of that.
        margin = min(2 * (_NOTICEABLE_CHANGE + largest_change), _DISTINCT_CHANGE)
        is_sudden = change > min(2 * usual_change + margin, self._max_motion)
        outdoes_the_motion = change > min(_CUT_CHANGE + 3 * usual_change, _TOTAL_CHANGE)
        is_cut = change > _CUT_CHANGE and (not related or outdoes_the_motion)
        return _Step(is_cut, is_sudden or every_frame_counts)

    def _comes_to_be_held(self, grid: Grid, at: float, seconds: float) -> bool:
        """Whether with this frame the picture has just stood still for long enough to be looked at."""
        if not grid.same_as(self._resting):
            self._resting = grid
            self._rests_from = at
        rested_before = self._previous_ends_at - self._rests_from
        rested_after = at + seconds - self._rests_from
        is_held = rested_before < _MIN_HELD_SECONDS <= rested_after
        if is_held:
            self._recent_changes.clear()
        return is_held

    def _take(self, grid: Grid, get_frame: Callable[[], Image.Image], at: float, *, is_own_shot: bool) -> _Scene:
        """The scene that this frame belongs to, which is a new one unless it has been seen before."""
        self._taken_at = at
        distances = {scene: grid.distance(scene.grid) for scene in self._kept}
        nearest = min(distances, key=distances.__getitem__, default=None)
        if nearest and self._is_repeat(grid, nearest):
            nearest.is_own_shot |= is_own_shot
            return nearest

        new = _Scene(grid, get_frame(), is_own_shot, distances=distances)
        for scene, distance in distances.items():
            scene.distances[new] = distance
        self._kept.append(new)
        if len(self._kept) > MAX_SCENES:
            self._drop(min(self._kept[:-1], key=lambda scene: scene.worth))
        return new

    def _is_repeat(self, grid: Grid, scene: _Scene) -> bool:
        if grid.same_as(scene.grid):
            return True
        return self._max_motion > 0 and grid.change(scene.grid) < _NOTICEABLE_CHANGE

    def _drop(self, dropped: _Scene) -> None:
        self._kept.remove(dropped)
        for scene in self._kept:
            del scene.distances[dropped]
        nearest = min(self._kept, key=dropped.distances.__getitem__)
        nearest.seconds += dropped.seconds
        changes = (dropped.grid.step_from(scene.grid).change for scene in self._kept)
        if dropped.is_own_shot and all(change >= _DISTINCT_CHANGE for change in changes):
            self._left_out += 1


def _has_drifted(grid: Grid, scene: _Scene, seconds_since_taken: float) -> bool:
    if grid.same_as(scene.grid):
        return False
    change = grid.step_from(scene.grid).change
    return any(seconds_since_taken > seconds and change >= min_change for seconds, min_change in _DRIFT_STEPS)
