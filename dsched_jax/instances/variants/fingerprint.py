"""A digest of a variant's fields and code, by which checkpoints, studies and compiled programs know it again.

It reads the code that is loaded, since the file may have been edited meanwhile. It follows the functions, constants and
modules of the user's that this code names. A library, dsched-jax among them, counts by its names alone.
"""

import dataclasses
import dis
import enum
import functools
import hashlib
import site
import sys
import sysconfig
import types
from collections.abc import Iterator, Mapping
from itertools import pairwise

import numpy as np

_LIBRARY_FOLDERS = (*site.getsitepackages(), site.getusersitepackages(), sysconfig.get_path("stdlib"))
_OURS = ("dsched_jax", "jax", "jaxlib", "numpy")
_LOADS_NAME = ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_DEREF")


def _package(thing: object) -> str:
    name = thing.__name__ if isinstance(thing, types.ModuleType) else getattr(thing, "__module__", None)
    return str(name).partition(".")[0]


def _instructions(code: types.CodeType) -> Iterator[dis.Instruction]:
    """With those of the functions inside it."""
    for instruction in dis.get_instructions(code):
        if isinstance(instruction.argval, types.CodeType):
            yield from _instructions(instruction.argval)
        else:
            yield instruction


class _Reader:
    def __init__(self, variant: object) -> None:
        self.home, self.seen = _package(type(variant)), dict[int, object]()

    def is_library(self, thing: object) -> bool:
        """The variant's own package is none, even if it is installed."""
        if (package := _package(thing)) in _OURS or package in sys.stdlib_module_names:
            return True
        place = getattr(sys.modules.get(package), "__file__", None) or ""
        return package != self.home and place.startswith(_LIBRARY_FOLDERS)

    def function(self, function: types.FunctionType) -> Iterator[object]:
        instructions = list(_instructions(function.__code__))
        cells = dict(zip(function.__code__.co_freevars, function.__closure__ or ()))
        words = sorted({one.argval for one in instructions if one.opcode in dis.hasname})
        # What the code only writes to, such as a list of its calls, is no part of the rule.
        written = {one.argval for one in instructions if one.opname in ("STORE_GLOBAL", "STORE_DEREF")}
        for one, following in pairwise(instructions):
            yield one.opname
            yield from self.read(one.argval)
            if one.opname not in _LOADS_NAME or one.argval in written or following.argval == "append":
                continue
            value = cells[one.argval].cell_contents if one.argval in cells else function.__globals__.get(one.argval)
            yield from self.module(value, words) if isinstance(value, types.ModuleType) else self.read(value)
        yield from self.read((instructions[-1].argval, function.__defaults__, function.__kwdefaults__))

    def module(self, module: types.ModuleType, words: list[str]) -> Iterator[object]:
        """Those of its members whose names the code has."""
        yield module.__name__
        for word in () if self.is_library(module) else words:
            if not isinstance(value := vars(module).get(word), types.ModuleType):
                yield from self.read(value)
            elif value.__name__.startswith(f"{module.__name__}."):
                yield from self.module(value, words)

    def members(self, kind: type) -> Iterator[object]:
        for base in (base for base in kind.__mro__ if not self.is_library(base)):
            own = {name: value for name, value in vars(base).items() if not name.startswith(("__", "_abc_"))}
            yield from self.read(own | {"call": vars(base).get("__call__")})

    def parts(self, thing: object) -> Iterator[object]:
        """Of something that holds other things."""
        if isinstance(thing, Mapping):
            yield from self.read(sorted(thing.items(), key=lambda pair: repr(pair[0])))
        elif isinstance(thing, list | tuple | set | frozenset):
            yield len(thing)
            for item in thing if isinstance(thing, list | tuple) else sorted(thing, key=repr):
                yield from self.read(item)
        elif isinstance(thing, functools.partial | functools.cached_property):
            yield from self.read([getattr(thing, name, None) for name in ("func", "args", "keywords")])
        elif isinstance(thing, property | types.MethodType):
            yield from self.read([getattr(thing, name, None) for name in ("fget", "__func__", "__self__")])
        elif isinstance(thing, type):
            yield thing.__name__
            yield from self.members(thing)
        elif callable(thing):
            if isinstance(thing, types.FunctionType) and not self.is_library(thing):
                yield from self.function(thing)
            elif self.is_library(thing):
                yield getattr(thing, "__name__", None)
            if not self.is_library(getattr(thing, "__wrapped__", len)):  # As `jax.jit` and `staticmethod` hold theirs.
                yield from self.read(thing.__wrapped__)  # type: ignore[attr-defined]
            elif not self.is_library(type(thing)):
                yield from self.read((type(thing), fields_of(thing)))
        elif dataclasses.is_dataclass(thing) or not self.is_library(type(thing)):
            yield from self.read((type(thing), fields_of(thing)))
        else:
            yield type(thing).__name__, " at 0x" in repr(thing) or repr(thing)

    def read(self, thing: object) -> Iterator[object]:
        thing = thing.item() if isinstance(thing, np.generic) else thing
        if isinstance(thing, bool | int | float | complex | str | bytes | enum.Enum | None):
            yield thing
        elif hasattr(thing, "__array__") and not isinstance(thing, type):
            array = np.asarray(thing)
            if array.dtype.kind == "O":
                yield from self.read(array.tolist())
            else:
                yield array.shape, array.dtype.str, hashlib.sha256(array.tobytes()).hexdigest()
        elif id(thing) in self.seen:
            yield "itself"
        else:
            self.seen[id(thing)] = thing
            yield from self.parts(thing)
            del self.seen[id(thing)]


def fields_of(thing: object) -> dict[str, object]:
    """A dataclass's fields with what its `__post_init__` added, or any other object's attributes."""
    cached = [
        name for name in dir(type(thing)) if isinstance(getattr(type(thing), name, None), functools.cached_property)
    ]
    declared = dataclasses.fields(thing) if dataclasses.is_dataclass(thing) else ()
    fields = {field.name: getattr(thing, field.name, None) for field in declared}
    return fields | {name: value for name, value in getattr(thing, "__dict__", {}).items() if name not in cached}


def fingerprint(variant: object) -> str:
    digest = hashlib.sha256()
    for part in _Reader(variant).read(variant):
        digest.update(f"{part!r}\n".encode())
    return digest.hexdigest()
