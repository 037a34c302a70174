"""A variant as text, such as `mine:Ageing(percent=2)`, and as files hold it. Only `imported` runs a user's code."""

import ast
import dataclasses
import importlib
import os
import re
import sys
from pathlib import Path
from typing import Any, NamedTuple

from dsched_jax.errors import DschedError
from dsched_jax.instances.variants.base import MEMBERS, WAIVABLE, Variant, defines, waived_by
from dsched_jax.instances.variants.fingerprint import fields_of, fingerprint

SHIPPED = "dsched_jax.variants"
LONGEST_ARGUMENT = 60
_CALL = re.compile(r"(?:([\w.]+):)?(\w+)(\(.*\))?", re.S)
_FORM = "A variant is given as module:Class(arguments), such as mine:Ageing(percent=2), with literal arguments only"


class About(NamedTuple):
    """All that a file holds of a variant."""

    name: str
    """With its module and fields."""
    digest: str
    members: tuple[str, ...]
    """Those of `MEMBERS` that it has."""
    waives: tuple[str, ...]

    @property
    def short_name(self) -> str:
        return re.sub(r"^[\w.]+:", "", self.name)

    def to_json(self) -> dict[str, Any]:
        return self._asdict() | {"members": list(self.members), "waives": list(self.waives)}

    @classmethod
    def from_json(cls, stored: Any) -> "About":
        try:
            found = cls(stored["name"], stored["digest"], tuple(stored["members"]), tuple(stored["waives"]))
            is_known = set(found.members) <= set(MEMBERS) and set(found.waives) <= set(WAIVABLE)
            if is_known and isinstance(found.name, str) and re.fullmatch("[0-9a-f]{64}", found.digest):
                return found
        except (TypeError, KeyError):
            pass
        raise DschedError(f"The entry for the variant is damaged: it needs a valid {', '.join(cls._fields)}.")


@dataclasses.dataclass(frozen=True)
class Unloaded(Variant):
    """Stands for the variant that a file names. It has the same identity, and none of its code."""

    about: About


def _argument(value: object) -> str:
    text = " ".join(repr(value).split())
    return text if len(text) <= LONGEST_ARGUMENT and " at 0x" not in text else "..."


def about(variant: Variant) -> About:
    if isinstance(variant, Unloaded):
        return variant.about
    kind, fields = type(variant), fields_of(variant)
    names = [field.name for field in dataclasses.fields(variant)] if dataclasses.is_dataclass(variant) else fields
    arguments = ", ".join(f"{name}={_argument(fields[name])}" for name in names)
    members = tuple(member for member in MEMBERS if defines(variant, member))
    return About(f"{kind.__module__}:{kind.__name__}({arguments})", fingerprint(variant), members, waived_by(variant))


def has(variant: Variant | None, member: str) -> bool:
    """Whether there is a variant with its own code for this method, loaded or not."""
    if isinstance(variant, Unloaded):
        return member in variant.about.members
    return variant is not None and defines(variant, member)


def require_loaded(variant: Variant) -> Variant:
    if isinstance(variant, Unloaded):
        raise DschedError(
            f"The file names the variant {variant.about.name}, and opening a file never imports code. "
            "Give it with --with variant=…, or with replace(variant=…)."
        )
    return variant


def _parsed(text: str) -> tuple[str, str, list[object], dict[str, object]]:
    """The module, the class and its arguments. A class without a module is one of ours."""
    if match := _CALL.fullmatch(text.strip()):
        try:
            call = ast.parse(f"call{match[3] or '()'}", mode="eval").body
            if isinstance(call, ast.Call) and isinstance(call.func, ast.Name) and all(k.arg for k in call.keywords):
                keywords = {str(keyword.arg): ast.literal_eval(keyword.value) for keyword in call.keywords}
                module = SHIPPED if match[1] in (None, "dsched_jax") else match[1]
                return module, match[2], [*map(ast.literal_eval, call.args)], keywords
        except (SyntaxError, ValueError, TypeError, RecursionError, MemoryError):
            pass
    raise DschedError(f"{_FORM}; not as {text!r}.")


def imported(text: str, folder: Path = Path()) -> Variant:
    """The variant that a user names. Its module may lie in the folder or in the working folder."""
    module, name, arguments, keywords = _parsed(text)
    if module != SHIPPED:
        sys.path.extend(place for place in dict.fromkeys([str(folder.resolve()), os.getcwd()]) if place not in sys.path)
        importlib.invalidate_caches()
    try:
        kind = getattr(importlib.import_module(module), name)
    except Exception as error:  # The user's module may raise anything.
        hint = f" {_FORM}." * (module == SHIPPED)
        raise DschedError(f"Cannot import the variant {text}: {type(error).__name__}: {error}.{hint}") from error
    if isinstance(kind, Variant) and not (arguments or keywords):
        return kind
    if not (isinstance(kind, type) and issubclass(kind, Variant)):
        raise DschedError(f"{module}:{name} is no subclass of Variant.")
    try:
        return kind(*arguments, **keywords)
    except Exception as error:
        raise DschedError(f"Cannot make the variant {text}: {type(error).__name__}: {error}") from error


def restored(stored: object) -> Variant:
    """The variant that a file names: one of ours, or else a stand-in."""
    found = About.from_json(stored)
    return imported(found.name) if found.name.startswith(f"{SHIPPED}:") else Unloaded(found)
