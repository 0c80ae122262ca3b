"""Released names that have since changed. Each still works, with a warning that gives the new one."""

import functools
import importlib
import inspect
import sys
import tomllib
import warnings
from collections import defaultdict
from collections.abc import Sequence
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType
from typing import Any


def _read_renamed() -> dict[str, str]:
    """The files in `renamed` give the present name of each old one.

    An entry is a `module`, a `module:Name`, a `module:Class.attribute` or a `module:callable(argument)`.
    A moved module takes its names along. Attributes and arguments are listed under their class's present name.
    """
    renamed: dict[str, str] = {}
    for file in sorted(Path(__file__).with_name("renamed").glob("*.toml")):
        renamed |= tomllib.loads(file.read_text(encoding="utf-8"))
    return renamed


RENAMED = _read_renamed()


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
                owning_class = getattr(module, owner)
                setattr(owning_class, attribute, _old_member(owning_class, old, new))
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


def _old_member(owning_class: type, old: str, new: str) -> object:
    """A renamed method is simply there under both names, so that it keeps its signature."""
    member = vars(owning_class).get(new)
    if inspect.isfunction(member) or isinstance(member, staticmethod):
        return member
    return _old_attribute(old, new)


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
