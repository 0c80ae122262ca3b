"""Choosing one frame of each distinct scene, as the frames of an animation or a video go by."""

import math
import statistics
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field

from PIL import Image

from bot.imaging.changes import Grid
from bot.imaging.picture import Damaged, Picture

MOST_SCENES = 64
# Changes, as parts of the frame.
_NOTICEABLE, _DISTINCT, _CUT, _ALL_NEW = 0.003, 0.05, 0.1, 0.6
# With no cut, another frame is taken once this many seconds have passed and this much has changed.
_DRIFT = ((0, 0.4), (0.25, 0.2), (1, 0))
_HELD_SECONDS = 0.5


@dataclass(eq=False)
class _Scene:
    grid: Grid
    frame: Image.Image
    own_shot: bool  # it follows a cut or is held still, and is not just a later moment of a moving shot
    seconds: float = 0
    distances: dict["_Scene", float] = field(default_factory=dict)

    @property
    def worth(self) -> tuple[bool, float]:
        """When there are too many, the one goes that is most like another and shown the least."""
        return self.own_shot, min(self.distances.values()) * (1 + math.log1p(self.seconds))


class Scenes:
    """`motion` is the most change from frame to frame that may pass as ordinary movement. At 0 every frame counts."""

    def __init__(self, motion: float = 1) -> None:
        self._motion = motion
        self._kept: list[_Scene] = []
        self._left_out = 0
        self._steps: deque[float] = deque(maxlen=7)
        self.start_track()

    def start_track(self) -> None:
        self._current: _Scene | None = None
        self._taken_at = self._ends_at = 0.0

    def add(self, grid: Grid, at: float, seconds: float, shrunk: Callable[[], Image.Image]) -> None:
        """A frame that is shown for `seconds` from `at`. `shrunk` is called at once if the frame is wanted."""
        if self._current is None:
            self._previous = self._resting = grid
            self._rests_from = self._ends_at = at
            self._steps.clear()
            self._current = self._take(grid, shrunk, at, own_shot=True)
        else:
            self._current.seconds += max(0, at - self._ends_at)  # of frames that were passed over
            cut, sudden = self._step(grid)
            held = self._comes_to_be_held(grid, at, seconds)
            if cut or sudden or held or self._has_drifted(grid, self._current, at + seconds - self._taken_at):
                self._current = self._take(grid, shrunk, at, own_shot=cut or held)
        self._current.seconds += seconds
        self._previous, self._ends_at = grid, at + seconds

    def picture(self, unseen: str | None = None, *, timed_out: bool = False) -> Picture:
        if not self._kept:
            raise Damaged
        if self._left_out:
            total = len(self._kept) + self._left_out
            too_many = f"It has about {total:,} different scenes, and only {len(self._kept)} of them were checked."
            unseen = f"{unseen} {too_many}" if unseen else too_many
        frames, seconds = zip(*((scene.frame, scene.seconds) for scene in self._kept), strict=True)
        return Picture(frames, seconds, unseen, timed_out=timed_out)

    def _step(self, grid: Grid) -> tuple[bool, bool]:
        """Whether this frame follows a cut, and whether it changes more than the movement so far explains."""
        if grid.same_as(self._previous):
            return False, not self._motion
        change, related = grid.step_from(self._previous)
        usual = statistics.median(self._steps or [0])
        # Where something was moving already, a small jump is most likely more of that.
        margin = min(2 * (_NOTICEABLE + max(self._steps, default=0)), _DISTINCT)
        self._steps.append(change)
        cut = change > _CUT and (not related or change > min(_CUT + 3 * usual, _ALL_NEW))
        return cut, not self._motion or change > min(2 * usual + margin, self._motion)

    def _comes_to_be_held(self, grid: Grid, at: float, seconds: float) -> bool:
        if not grid.same_as(self._resting):
            self._resting, self._rests_from = grid, at
        if held := self._ends_at - self._rests_from < _HELD_SECONDS <= at + seconds - self._rests_from:
            self._steps.clear()
        return held

    def _has_drifted(self, grid: Grid, scene: _Scene, seconds: float) -> bool:
        if grid.same_as(scene.grid):
            return False
        change = grid.step_from(scene.grid).change
        return any(seconds > after and change >= least for after, least in _DRIFT)

    def _take(self, grid: Grid, shrunk: Callable[[], Image.Image], at: float, *, own_shot: bool) -> _Scene:
        """The scene that this frame belongs to, which is a new one unless it has been seen before."""
        self._taken_at = at
        distances = {scene: grid.distance(scene.grid) for scene in self._kept}
        if distances:
            nearest = min(distances, key=distances.__getitem__)
            if grid.same_as(nearest.grid) or (self._motion and grid.change(nearest.grid) < _NOTICEABLE):
                nearest.own_shot |= own_shot
                return nearest
        new = _Scene(grid, shrunk(), own_shot, distances=distances)
        for scene, distance in distances.items():
            scene.distances[new] = distance
        self._kept.append(new)
        if len(self._kept) > MOST_SCENES:
            self._drop(min(self._kept[:-1], key=lambda scene: scene.worth))
        return new

    def _drop(self, dropped: _Scene) -> None:
        self._kept.remove(dropped)
        for scene in self._kept:
            del scene.distances[dropped]
        min(self._kept, key=dropped.distances.__getitem__).seconds += dropped.seconds
        if dropped.own_shot and all(dropped.grid.step_from(scene.grid).change >= _DISTINCT for scene in self._kept):
            self._left_out += 1
