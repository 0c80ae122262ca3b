"""Released names that have since changed. Each still works, with a warning that gives the new one.

The table of them, `renamed.toml`, has four kinds of entry:

    "old.module" = "new.module"                    a moved module, which takes its names along
    "old.module:Name" = "new.module:Name"          a function, a class or a constant
    "module:Class.attribute" = "attribute"         an attribute or a method. The new one may be dotted
    "module:function(argument)" = "argument"       an argument of a function, a method or a class

Attributes and arguments are listed under the present name of their class or function.
"""

import functools
import importlib
import inspect
import operator
import sys
import tomllib
import warnings
from collections import defaultdict
from collections.abc import Callable, Sequence
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

RENAMED: dict[str, str] = tomllib.loads(Path(__file__).with_name("renamed.toml").read_text(encoding="utf-8"))


def install() -> None:
    """Serve the old names of each module from when it is imported. Nothing is imported ahead of need."""
    sys.meta_path.insert(0, _Finder())


class _Finder(MetaPathFinder):
    """Hands the modules that the table mentions to `_Loader`, whether or not they still have a file."""

    def find_spec(self, name: str, path: Sequence[str] | None, _: ModuleType | None = None) -> ModuleSpec | None:
        if not name.startswith(("bot.", "cogs.")):
            return None
        has_moved = name in RENAMED
        if not has_moved and not _entries_of(name):
            return None
        spec = PathFinder.find_spec(name, path) or ModuleSpec(name, None)
        spec.loader = _Loader(spec.loader)
        return spec


class _Loader(Loader):
    """Runs a module's own code, if it has any left, and then adds its old names."""

    def __init__(self, source_loader: Loader | None) -> None:
        self._source_loader = source_loader

    def __getattr__(self, name: str) -> Any:
        # Tracebacks ask a module's loader for its source text.
        return getattr(self._source_loader, name)

    def exec_module(self, module: ModuleType) -> None:
        if self._source_loader:
            self._source_loader.exec_module(module)
        elif module.__name__ in RENAMED:
            _warn(module.__name__, RENAMED[module.__name__])
        module.__class__ = _ModuleWithOldNames
        _add_old_arguments(module)
        _add_old_attributes(module)


class _Location(NamedTuple):
    """Where a module-level name is now."""

    module: ModuleType
    name: str


class _ModuleWithOldNames(ModuleType):
    """Passes reads of an old name on to the new one, and writes too if it is a constant."""

    def __getattr__(self, name: str) -> Any:
        if name == "__all__" and self.__name__ in RENAMED:
            return self._names_before_moving()
        location = self._present_location(name)
        if location is None:
            raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")
        _warn(f"{self.__name__}:{name}", f"{location.module.__name__}:{location.name}")
        return getattr(location.module, location.name)

    def __setattr__(self, name: str, value: object) -> None:
        location = self._present_location(name) if name.isupper() else None
        if location is None:
            super().__setattr__(name, value)
            return
        original_values = vars(self).setdefault("_original_values", {})
        original_values.setdefault(name, getattr(location.module, location.name))
        setattr(location.module, location.name, value)

    def __delattr__(self, name: str) -> None:
        # `mock.patch` undoes a patch of such a constant by deleting it.
        original_values = vars(self).get("_original_values", {})
        if name in original_values:
            setattr(self, name, original_values[name])
            del original_values[name]
        else:
            super().__delattr__(name)

    def _present_location(self, name: str) -> _Location | None:
        renamed_to = RENAMED.get(f"{self.__name__}:{name}")
        if renamed_to:
            module_name, _, new_name = renamed_to.partition(":")
            return _Location(importlib.import_module(module_name), new_name)

        moved_to = RENAMED.get(self.__name__)
        if moved_to is None or name.startswith("__") or self._has_submodule(name):
            return None
        module = importlib.import_module(moved_to)
        if name in vars(module) or f"{moved_to}:{name}" in RENAMED:
            return _Location(module, name)
        return None

    def _has_submodule(self, name: str) -> bool:
        folders = vars(self).get("__path__", [])
        return PathFinder.find_spec(name, folders) is not None

    def _names_before_moving(self) -> list[str]:
        new_module = importlib.import_module(RENAMED[self.__name__])
        public_names = [name for name in vars(new_module) if not name.startswith("_")]
        return [*_entries_of(self.__name__), *public_names]


def _entries_of(module_name: str) -> dict[str, str]:
    """The table's entries for what is inside one module, without the module's name."""
    prefix = f"{module_name}:"
    return {old.removeprefix(prefix): new for old, new in RENAMED.items() if old.startswith(prefix)}


def _add_old_attributes(module: ModuleType) -> None:
    for path, new in _entries_of(module.__name__).items():
        if "." not in path or "(" in path:
            continue
        class_name, old = path.split(".")
        owner = getattr(module, class_name)
        member = inspect.getattr_static(owner, new, None)
        if inspect.isfunction(member) or isinstance(member, staticmethod | classmethod) or new.isupper():
            # A method or a constant is simply there under both names, so that the class itself has it.
            setattr(owner, old, member)
        else:
            setattr(owner, old, _old_attribute(f"{module.__name__}:{path}", new))


def _old_attribute(old: str, new: str) -> property:
    def read(instance: object) -> Any:
        _warn(old, new)
        return operator.attrgetter(new)(instance)

    def write(instance: object, value: object) -> None:
        _warn(old, new)
        *owners, name = new.split(".")
        setattr(functools.reduce(getattr, owners, instance), name, value)

    return property(read, write)


def _add_old_arguments(module: ModuleType) -> None:
    arguments_by_function: defaultdict[str, dict[str, str]] = defaultdict(dict)
    for path, new in _entries_of(module.__name__).items():
        if "(" in path:
            function_path, old = path.removesuffix(")").split("(")
            arguments_by_function[function_path][old] = new

    for function_path, new_names in arguments_by_function.items():
        steps = function_path.split(".")
        if inspect.isclass(vars(module).get(function_path)):
            steps.append("__init__")
        name = steps.pop()
        owner = functools.reduce(getattr, steps, module)
        label = f"{module.__name__}:{function_path}"
        member = inspect.getattr_static(owner, name)
        if isinstance(member, staticmethod | classmethod):
            setattr(owner, name, type(member)(_accepting_old_names(member.__func__, new_names, label)))
        else:
            setattr(owner, name, _accepting_old_names(member, new_names, label))


def _accepting_old_names(function: Callable[..., Any], new_names: dict[str, str], label: str) -> Any:
    """`function`, taking keyword arguments by their old names as well."""

    @functools.wraps(function)
    def call(*args: Any, **kwargs: Any) -> Any:
        for old in new_names.keys() & kwargs.keys():
            _warn(f"{label}({old})", new_names[old])
            kwargs[new_names[old]] = kwargs.pop(old)
        return function(*args, **kwargs)

    @functools.wraps(function)
    async def call_and_await(*args: Any, **kwargs: Any) -> Any:
        return await call(*args, **kwargs)

    wrapper: Any = call_and_await if inspect.iscoroutinefunction(function) else call
    wrapper.__signature__ = _released_signature(function, new_names)
    return wrapper


def _released_signature(function: Callable[..., Any], new_names: dict[str, str]) -> inspect.Signature:
    """The signature with the old names, for callers that bind their arguments before they call."""
    old_names = {new: old for old, new in new_names.items()}
    signature = inspect.signature(function)
    parameters = []
    for name, parameter in signature.parameters.items():
        parameters.append(parameter.replace(name=old_names.get(name, name)))
    return signature.replace(parameters=parameters)


def _warn(old: str, new: str) -> None:
    warning = f"{old} is now {new}".replace(":", ".")
    warnings.warn(warning, DeprecationWarning, skip_file_prefixes=(__file__,))
