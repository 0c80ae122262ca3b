"""Released names that have since changed. Each still works, with a warning that gives the new one."""

import functools
import importlib
import inspect
import sys
import warnings
from collections.abc import Callable, Sequence
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

# An entry is a `module`, a `module:Name`, a `module:Class.attribute` or a `module:Class(argument)`.
# A moved module takes its names along. Attributes and arguments are listed under their class's present name.
RENAMED = {
    "bot.app:Purrview.desk": "moderation",
    "bot.moderation.chat": "bot.moderation.ports",
    "bot.moderation.chat:ChatAway": "bot.moderation.ports:ChatUnavailable",
    "bot.moderation.coverage": "bot.moderation.intake.coverage",
    "bot.moderation.desk": "bot.moderation.facade",
    "bot.moderation.desk:Desk": "bot.moderation.facade:Moderation",
    "bot.moderation.docket": "bot.moderation.cases.enforcement",
    "bot.moderation.docket:Docket": "bot.moderation.cases.enforcement:Enforcer",
    "bot.moderation.facade:Moderation.reports": "delivery",
    "bot.moderation.history": "bot.moderation.intake.history",
    "bot.moderation.inspector": "bot.moderation.scanning.pictures",
    "bot.moderation.inspector:Inspector": "bot.moderation.scanning.pictures:PictureChecker",
    "bot.moderation.inspector:Sighting": "bot.moderation.scanning.pictures:CheckedPicture",
    "bot.moderation.intake": "bot.moderation.intake.arrivals",
    "bot.moderation.intake:Intake": "bot.moderation.intake.arrivals:ArrivalWriter",
    "bot.moderation.memory": "bot.moderation.scanning.blocklists",
    "bot.moderation.memory:Decided": "bot.moderation.scanning.blocklists:Blocklist",
    "bot.moderation.memory:Memory": "bot.moderation.scanning.blocklists:Blocklists",
    "bot.moderation.queue": "bot.moderation.intake.queue",
    "bot.moderation.reports": "bot.moderation.cases.delivery",
    "bot.moderation.reports:Reports": "bot.moderation.cases.delivery:LogDelivery",
    "bot.moderation.review": "bot.moderation.review.decisions",
    "bot.moderation.scanner": "bot.moderation.scanning.messages",
    "bot.moderation.scanner:Scanner": "bot.moderation.scanning.messages:MessageScanner",
    "bot.moderation.cases.delivery:LogDelivery(docket)": "enforcer",
    "bot.moderation.review.decisions:Review(docket)": "enforcer",
    "bot.moderation.review.decisions:Review(inspector)": "checker",
    "bot.moderation.review.decisions:Review(memory)": "blocklists",
    "bot.moderation.review.decisions:Review(reports)": "delivery",
    "bot.moderation.scanning.messages:evidence(sightings)": "checked",
    "bot.moderation.scanning.messages:MessageScanner(docket)": "enforcer",
    "bot.moderation.scanning.messages:MessageScanner(inspector)": "checker",
    "bot.moderation.scanning.messages:MessageScanner(memory)": "blocklists",
    "bot.moderation.scanning.messages:MessageScanner(reports)": "delivery",
    "bot.moderation.scanning.pictures:PictureChecker(memory)": "blocklists",
    "bot.gallery:Wish": "bot.gallery:PictureRequest",
    "bot.net.retry:Hiccup": "bot.net.retry:TransientError",
    "bot.sources.search:Findings": "bot.sources.search:SearchResults",
    "bot.storage.database:DatabaseAway": "bot.storage.database:DatabaseUnavailable",
    "bot.storage.records": "bot.domain",
    "bot.turns": "bot.priority",
    "bot.turns:Turnstile": "bot.priority:PrioritySemaphore",
    "cogs.answers": "cogs.framework.answers",
    "cogs.answers:whisper": "cogs.framework.answers:reply_privately",
    "cogs.base": "cogs.framework.base",
    "cogs.cards.review:Exhibits": "cogs.cards.evidence:CardEvidence",
    "cogs.cards.review:NOTICE_TAG": "cogs.cards.unscanned:NOTICE_TAG",
    "cogs.cards.review:gaps_notice": "cogs.cards.unscanned:gaps_notice",
    "cogs.chat": "cogs.adapters.chat",
    "cogs.framework.base:Cog.desk": "moderation",
    "cogs.framework.base:Wiring(desk)": "moderation",
    "cogs.framework.base:Wiring.desk": "moderation",
    "cogs.inputs": "cogs.adapters.inputs",
    "cogs.log_channel": "cogs.adapters.log_channel",
    "cogs.media": "cogs.adapters.media",
    "cogs.permissions": "cogs.adapters.permissions",
    "cogs.places": "cogs.adapters.places",
    "cogs.review:DECISIONS": "bot.moderation.lifecycle:DECISIONS",
    "cogs.tree": "cogs.framework.tree",
    "cogs.watch": "cogs.uploads",
    "cogs.watch:Watch": "cogs.uploads:UploadListener",
}


def install() -> None:
    sys.meta_path.insert(0, _Finder())


class _Finder(MetaPathFinder):
    """Sees to the modules that the table mentions, as they are imported. Nothing is imported ahead of need."""

    _modules = frozenset(old.partition(":")[0] for old in RENAMED)

    def find_spec(self, name: str, path: Sequence[str] | None, _: ModuleType | None = None) -> ModuleSpec | None:
        if name not in self._modules:
            return None
        spec = PathFinder.find_spec(name, path) or ModuleSpec(name, None)
        spec.loader = _Loader(spec.loader)
        return spec


class _Loader(Loader):
    def __init__(self, source: Loader | None) -> None:
        self._source = source  # none for a module that has moved away

    def __getattr__(self, name: str) -> Any:
        return getattr(self._source, name)  # tracebacks ask a loader for the source text

    def exec_module(self, module: ModuleType) -> None:
        if self._source:
            self._source.exec_module(module)
        else:
            _warn(module.__name__, RENAMED[module.__name__])
        module.__class__ = _ModuleWithOldNames
        for old, new in RENAMED.items():
            where, _, path = old.partition(":")
            if where == module.__name__ and "." in path:
                owner, attribute = path.split(".")
                setattr(getattr(module, owner), attribute, _old_attribute(old, new))


class _ModuleWithOldNames(ModuleType):
    def __getattr__(self, name: str) -> Any:
        if name == "__all__" and self.__name__ in RENAMED:
            renamed = [old.partition(":")[2] for old in RENAMED if old.startswith(f"{self.__name__}:")]
            moved = vars(importlib.import_module(RENAMED[self.__name__]))
            return [*renamed, *(each for each in moved if not each.startswith("_"))]
        if not (home := self._home_of(name)):
            raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")
        _warn(f"{self.__name__}:{name}", new := f"{home[0].__name__}:{home[1]}")
        return _with_old_arguments(new) or getattr(*home)

    def __setattr__(self, name: str, value: object) -> None:
        """A constant that is set under its old name changes where it is read."""
        if name.isupper() and (home := self._home_of(name)):
            vars(self).setdefault("_overridden", {}).setdefault(name, getattr(*home))
            setattr(*home, value)
        else:
            super().__setattr__(name, value)

    def __delattr__(self, name: str) -> None:
        """Deleting such a constant brings the inherited value back, which is how patches are undone."""
        if name in vars(self).get("_overridden", ()) and (home := self._home_of(name)):
            setattr(*home, self._overridden.pop(name))
        else:
            super().__delattr__(name)

    def _home_of(self, name: str) -> tuple[ModuleType, str] | None:
        if new := RENAMED.get(f"{self.__name__}:{name}"):
            where, _, name = new.partition(":")
            return importlib.import_module(where), name
        if self.__name__ not in RENAMED or name.startswith("__") or self._is_submodule(name):
            return None
        module = importlib.import_module(RENAMED[self.__name__])
        return (module, name) if name in vars(module) else None

    def _is_submodule(self, name: str) -> bool:
        return bool(PathFinder.find_spec(name, vars(self).get("__path__", [])))


def _old_attribute(old: str, new: str) -> property:
    def read(self: object) -> Any:
        _warn(old, new)
        return getattr(self, new)

    return property(read)


@functools.cache
def _with_old_arguments(name: str) -> Callable[..., Any] | None:
    """That function or class as its old callers know it, if it has renamed an argument."""
    renamed = {old[len(name) + 1 : -1]: new for old, new in RENAMED.items() if old.startswith(f"{name}(")}
    if not renamed:
        return None
    where, _, attribute = name.partition(":")
    present = getattr(importlib.import_module(where), attribute)
    function = present.__init__ if inspect.isclass(present) else present

    @functools.wraps(function)
    def call(*args: Any, **kwargs: Any) -> Any:
        return function(*args, **{renamed.get(key, key): value for key, value in kwargs.items()})

    signature, old_names = inspect.signature(function), {new: old for old, new in renamed.items()}
    parameters = [each.replace(name=old_names.get(each.name, each.name)) for each in signature.parameters.values()]
    call.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    return type(attribute, (present,), {"__init__": call}) if inspect.isclass(present) else call


def _warn(old: str, new: str) -> None:
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals is globals():  # so that the warning points at the caller's line
        frame, level = frame.f_back, level + 1
    warnings.warn(f"{old} is now {new}".replace(":", "."), DeprecationWarning, stacklevel=level)
