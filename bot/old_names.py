"""Released names that have since changed. Each still works, with a warning that gives the new one."""

import functools
import importlib
import inspect
import sys
import warnings
from collections import defaultdict
from collections.abc import Sequence
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

# An entry is a `module`, a `module:Name`, a `module:Class.attribute` or a `module:callable(argument)`.
# A moved module takes its names along. Attributes and arguments are listed under their class's present name.
RENAMED = {
    "bot.app:Purrview.desk": "moderation",
    "bot.clients.matches:clock": "bot.wording:clock",
    "bot.errors:counted": "bot.wording:counted",
    "bot.errors:duration": "bot.wording:duration",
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
    "bot.moderation.reports:GAPS_A_NOTICE": "bot.moderation.cases.unscanned:GAPS_A_NOTICE",
    "bot.moderation.reports:Reports": "bot.moderation.cases.delivery:LogDelivery",
    "bot.moderation.review": "bot.moderation.review.decisions",
    "bot.moderation.review:FLAT": "bot.moderation.review.remarks:FLAT",
    "bot.moderation.review:undoable": "bot.moderation.lifecycle:undoable",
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
    "bot.gallery:Gallery.pick(wish)": "request",
    "bot.gallery:Wish": "bot.gallery:PictureRequest",
    "bot.net.retry:Hiccup": "bot.net.retry:TransientError",
    "bot.sources.inquiry:Inquiry(findings)": "results",
    "bot.sources.inquiry:Inquiry.findings": "results",
    "bot.sources.search:Search.gated(findings)": "results",
    "bot.sources.search:Findings": "bot.sources.search:SearchResults",
    "bot.storage.database:DatabaseAway": "bot.storage.database:DatabaseUnavailable",
    "bot.storage.records": "bot.domain",
    "bot.turns": "bot.priority",
    "bot.turns:Turnstile": "bot.priority:PrioritySemaphore",
    "cogs.answers": "cogs.framework.answers",
    "cogs.answers:whisper": "cogs.framework.answers:reply_privately",
    "cogs.base": "cogs.framework.base",
    "cogs.cards.neko:pictures_card(wish)": "request",
    "cogs.cards.neko:wish_on": "cogs.cards.neko:request_on",
    "cogs.cards.review:finding_lines": "cogs.cards.case_text:finding_lines",
    "cogs.cards.review:review_card(exhibits)": "evidence",
    "cogs.cards.review:Exhibits": "cogs.cards.evidence:CardEvidence",
    "cogs.cards.review:NOTICE_TAG": "cogs.cards.unscanned:NOTICE_TAG",
    "cogs.cards.review:gaps_notice": "cogs.cards.unscanned:gaps_notice",
    "cogs.cards.scan:BLOCKLIST": "cogs.cards.blocklist:BLOCKLIST",
    "cogs.cards.scan:BLOCKS_A_PAGE": "cogs.cards.blocklist:BLOCKS_A_PAGE",
    "cogs.cards.scan:blocklist_card": "cogs.cards.blocklist:blocklist_card",
    "cogs.chat": "cogs.adapters.chat",
    "cogs.framework.base:Cog.desk": "moderation",
    "cogs.framework.base:Wiring(desk)": "moderation",
    "cogs.framework.base:Wiring.desk": "moderation",
    "cogs.inputs": "cogs.adapters.inputs",
    "cogs.log_channel": "cogs.adapters.log_channel",
    "cogs.media": "cogs.adapters.media",
    "cogs.permissions": "cogs.adapters.permissions",
    "cogs.permissions:NEEDED": "cogs.framework.invite:NEEDED",
    "cogs.permissions:invite_link": "cogs.framework.invite:invite_link",
    "cogs.places": "cogs.adapters.places",
    "cogs.review:DECISIONS": "bot.moderation.lifecycle:DECISIONS",
    "cogs.source:SAY_WAITING_AFTER": "cogs.adapters.searches:SAY_WAITING_AFTER",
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
        arguments: defaultdict[str, dict[str, str]] = defaultdict(dict)
        for old, new in RENAMED.items():
            where, _, path = old.partition(":")
            if where == module.__name__ and "(" in path:
                function, argument = path.removesuffix(")").split("(")
                arguments[function][argument] = new
            elif where == module.__name__ and "." in path:
                owner, attribute = path.split(".")
                setattr(getattr(module, owner), attribute, _old_attribute(old, new))
        for function, renamed in arguments.items():
            _accept_old_arguments(module, function, renamed)


class _ModuleWithOldNames(ModuleType):
    def __getattr__(self, name: str) -> Any:
        if name == "__all__" and self.__name__ in RENAMED:
            renamed = [old.partition(":")[2] for old in RENAMED if old.startswith(f"{self.__name__}:")]
            moved = vars(importlib.import_module(RENAMED[self.__name__]))
            return [*renamed, *(each for each in moved if not each.startswith("_"))]
        if not (home := self._home_of(name)):
            raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")
        _warn(f"{self.__name__}:{name}", f"{home[0].__name__}:{home[1]}")
        return getattr(*home)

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


def _accept_old_arguments(module: ModuleType, path: str, renamed: dict[str, str]) -> None:
    """Wrap a function, a method or a class's `__init__`. Its signature shows the old names, for callers that bind."""
    *owners, name = (f"{path}.__init__" if inspect.isclass(vars(module).get(path)) else path).split(".")
    owner = functools.reduce(getattr, owners, module)
    function = getattr(owner, name)

    @functools.wraps(function)
    def call(*args: Any, **kwargs: Any) -> Any:
        for old in renamed.keys() & kwargs.keys():
            _warn(f"{module.__name__}:{path}({old})", renamed[old])
            kwargs[renamed[old]] = kwargs.pop(old)
        return function(*args, **kwargs)

    @functools.wraps(function)
    async def call_and_wait(*args: Any, **kwargs: Any) -> Any:
        return await call(*args, **kwargs)

    wrapper: Any = call_and_wait if inspect.iscoroutinefunction(function) else call
    signature, old_names = inspect.signature(function), {new: old for old, new in renamed.items()}
    parameters = [each.replace(name=old_names.get(each.name, each.name)) for each in signature.parameters.values()]
    wrapper.__signature__ = signature.replace(parameters=parameters)
    setattr(owner, name, wrapper)


def _warn(old: str, new: str) -> None:
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals is globals():  # so that the warning points at the caller's line
        frame, level = frame.f_back, level + 1
    warnings.warn(f"{old} is now {new}".replace(":", "."), DeprecationWarning, stacklevel=level)
