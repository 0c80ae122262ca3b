"""Lists the offered names of the installed release, one a line, as `test_names.py` reads them.

At a release: `python -I tests/promises/names.py > tests/promises/vX_Y_Z/names.txt`
"""

import ast
import importlib
import inspect
import pkgutil
import re
import sys
import typing
from enum import Enum

# The modules of the names that docs/architecture.md offers, and of what those return.
OFFERED = (
    *("bot.net.web", "bot.net.errors", "bot.net.messages", "bot.clients.", "bot.safety.network"),
    *("bot.imaging.decode", "bot.imaging.picture", "bot.imaging.shrink", "bot.config", "bot.services"),
    *("bot.gallery", "bot.sources.search", "bot.sources.results", "bot.moderation.facade", "bot.domain"),
)
INCIDENTAL = ("log", "M", "P", "K", "T", "V")  # loggers and type variables


class _AnyDefault:
    def __repr__(self):
        return "..."


def with_aliases_spelled_out(annotation):
    """An annotation as text. A `type` alias reads as what it stands for."""
    alias = typing.get_origin(annotation) or annotation
    if isinstance(alias, typing.TypeAliasType):
        return with_aliases_spelled_out(alias.__value__)
    return inspect.formatannotation(annotation)


def returned_by(function):
    """The classes and `None` that a function's return annotation mentions, each as `module:Name`."""
    annotation = getattr(function, "__annotations__", {}).get("return", "")
    if inspect.isclass(function) or isinstance(annotation, str):
        return []
    returned = []
    for dotted in re.findall(r"\w[\w.]*", with_aliases_spelled_out(annotation)):
        module, _, name = dotted.rpartition(".")
        if module.startswith("bot.") or dotted == "numpy.ndarray":
            returned.append(f"{module}:{name}")
        elif dotted in ("bytes", "str", "int", "float", "bool", "list", "tuple", "dict", "None"):
            returned.append(f"builtins:{name}")
    return returned


def described(name, thing):
    """`name`, with its arguments if it takes any of ours, `async` if it must be awaited, and what it returns."""
    if not callable(thing) or isinstance(thing, type(Enum)):
        return name
    try:
        parameters = inspect.signature(thing).parameters.values()
    except ValueError:  # an exception that takes whatever Exception does
        return name
    bare = []
    for parameter in parameters:
        default = parameter.empty if parameter.default is parameter.empty else _AnyDefault()
        bare.append(parameter.replace(annotation=parameter.empty, default=default))
    line = f"{name}{inspect.Signature(bare)}"
    if inspect.iscoroutinefunction(thing):
        line = f"async {line}"
    if returned_by(thing):
        line = f"{line} -> {' '.join(returned_by(thing))}"
    return line


def defined_in(body):
    """What a module or a class defines itself, as its source shows: imports and inherited names are left out."""
    for node in body:
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
            yield node.name, node
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            targets = node.targets if isinstance(node, ast.Assign) else [node.target]
            for target in targets:
                names = target.elts if isinstance(target, ast.Tuple) else [target]
                yield from ((name.id, node) for name in names if isinstance(name, ast.Name))


def names_in(owner, body, prefix):
    for name, node in dict(defined_in(body)).items():
        if name.startswith("_") or name in INCIDENTAL or not hasattr(owner, name):
            continue
        thing = getattr(owner, name)
        if isinstance(node, ast.Assign | ast.AnnAssign):
            yield prefix + name
        else:
            yield described(prefix + name, thing)
        if isinstance(node, ast.ClassDef):
            yield from names_in(thing, node.body, f"{prefix}{name}.")


def offered_names():
    package = importlib.import_module("bot")
    for found in pkgutil.walk_packages(package.__path__, "bot."):
        if found.name.startswith(OFFERED):
            yield found.name
            module = importlib.import_module(found.name)
            yield from names_in(module, ast.parse(inspect.getsource(module)).body, f"{found.name}:")


if __name__ == "__main__":
    sys.stdout.writelines(f"{line}\n" for line in offered_names())
