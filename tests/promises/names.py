"""Lists the public names of the installed release, one a line, as `test_names.py` reads them.

At a release: `python -I tests/promises/names.py > tests/promises/vX_Y_Z/names.txt`
"""

import ast
import importlib
import inspect
import pkgutil
import sys
from enum import Enum

INCIDENTAL = ("log", "M", "P", "K", "T", "V")  # loggers and type variables


class _AnyDefault:
    def __repr__(self):
        return "..."


def described(name, thing):
    """`name`, with its arguments if it takes any of ours, and `async` if it must be awaited."""
    if not callable(thing) or isinstance(thing, type(Enum)):
        return name
    try:
        parameters = inspect.signature(thing).parameters.values()
    except ValueError:  # an exception that takes whatever Exception does
        return name
    bare = [
        p.replace(annotation=p.empty, default=p.empty if p.default is p.empty else _AnyDefault()) for p in parameters
    ]
    return f"{'async ' * inspect.iscoroutinefunction(thing)}{name}{inspect.Signature(bare)}"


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
        if not name.startswith("_") and name not in INCIDENTAL and hasattr(owner, name):
            thing = getattr(owner, name)
            yield described(prefix + name, thing) if hasattr(node, "body") else prefix + name
            if isinstance(node, ast.ClassDef):
                yield from names_in(thing, node.body, f"{prefix}{name}.")


def public_names():
    for package in map(importlib.import_module, ("bot", "cogs")):
        for found in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            if not found.name.endswith("__main__"):
                yield found.name
                module = importlib.import_module(found.name)
                yield from names_in(module, ast.parse(inspect.getsource(module)).body, f"{found.name}:")


if __name__ == "__main__":
    sys.stdout.writelines(f"{line}\n" for line in public_names())
