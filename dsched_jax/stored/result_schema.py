"""What kind of value each key of a result file holds. A key may be missing, and unknown keys are passed over."""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

from dsched_jax.errors import DschedError

_LARGEST = 2**63


def _is_count(value: object) -> bool:
    """Some programs write 2 as 2.0."""
    return isinstance(value, int | float) and not isinstance(value, bool) and 0 <= value < _LARGEST and value % 1 == 0


class _Kind(NamedTuple):
    words: str
    fits: Callable[[object], bool]


class _Table(NamedTuple):
    """Of those keys that it has. The one under `*` is for all others."""

    kinds: dict[str, "_Schema"]
    needs: tuple[str, ...] = ()


_Schema: TypeAlias = "_Kind | _Table | list[_Kind] | list[_Table]"

_TEXT = _Kind("text", lambda value: isinstance(value, str))
_SWITCH = _Kind("true or false", lambda value: isinstance(value, bool))
_COUNT = _Kind("a whole number from 0 up", _is_count)
_SIZE = _Kind("a whole number from 1 up", lambda value: _COUNT.fits(value) and value != 0)
_VALUE = _Kind("a number", lambda value: type(value) is float or (type(value) is int and abs(value) < 1e300))
_NUMBER = _Kind(
    "a finite number", lambda value: isinstance(value, int | float) and _VALUE.fits(value) and math.isfinite(value)
)
_MAY_BE_NULL = ("objective", "searching", "command", "rescheduled_at", "gap", "cpu_seconds")
_INSTANCE: dict[str, _Schema] = {"name": _TEXT, "digest": _TEXT, "additions": [_TEXT]}
_INSTANCE |= dict.fromkeys(("jobs", "factories", "time_scale"), _SIZE)
_RESULT = _Table(
    {
        **dict.fromkeys(("algo", "status", "stopped_by", "command", "bound_of"), _TEXT),
        **dict.fromkeys(("seed", "pop", "searching", "generations", "evaluations", "moves", "rescheduled_at"), _COUNT),
        **dict.fromkeys(("searched", "overran"), _SWITCH),
        **dict.fromkeys(("params", "device", "versions"), _Table({})),
        **dict.fromkeys(("seconds", "limits"), _Table({"*": _NUMBER})),
        **dict.fromkeys(("lower_bound", "cpu_seconds"), _NUMBER),
        "gap": _VALUE,
        "instance": _Table(_INSTANCE),
        "objective": _Table({"name": _TEXT, "value": _VALUE}, ("name", "value")),
        "objectives": [_TEXT],
        "history": [_Table({"generation": _COUNT, "seconds": _NUMBER, "best": _VALUE})],
        "front": [_Table({"values": [_VALUE], "packed": _TEXT}, ("values",))],
        "metrics": _Table({}),
        "metric_generations": [_COUNT],
    }
)


def _require(value: object, schema: _Schema, place: str) -> None:
    def refusal(wanted: str) -> DschedError:
        return DschedError(f"The result is damaged: `{place}` must be {wanted}, not {repr(value)[:60]}.")

    if isinstance(schema, _Kind):
        if not schema.fits(value):
            raise refusal(schema.words)
    elif isinstance(schema, list):
        if not isinstance(value, list | tuple):
            raise refusal("a list")
        for at, item in enumerate(value):
            _require(item, schema[0], f"{place}[{at}]")
    elif not isinstance(value, dict) or any(key not in value for key in schema.needs):
        raise refusal("a table" + f" with {' and '.join(schema.needs)}" * bool(schema.needs))
    else:
        for key, item in value.items():
            kind = schema.kinds.get(key, schema.kinds.get("*"))
            if kind is not None and not (item is None and key in _MAY_BE_NULL):
                _require(item, kind, f"{place}.{key}".removeprefix("."))


def require_schema(document: dict[str, object]) -> None:
    _require(document, _RESULT, "")
