"""How a call is laid over a card, as `kernels/src/card/plan.h` decides it from the shapes of its arrays."""

import ctypes
from collections.abc import Sequence
from typing import NamedTuple

from dsched_jax.errors import DschedError
from dsched_jax.kernels.compiled import direct, library
from dsched_jax.kernels.cuda.cards import Card


class _Plan(ctypes.Structure):
    """As `Plan` in `plan.h`."""

    _fields_ = (
        ("global_bytes", ctypes.c_ssize_t),
        *((name, ctypes.c_int) for name in ("shared_bytes", "threads", "blocks", "lanes_of_block", "resident_lanes")),
    )


class Plan(NamedTuple):
    kernel: str
    definitions: tuple[str, ...]
    """The options with which NVRTC compiles it."""
    global_bytes: int
    """This and the next two are of each block."""
    shared_bytes: int
    threads: int
    blocks: int
    lanes_of_block: int
    """1 if its threads are a team."""
    resident_lanes: int
    """How many lanes the card runs at once."""


class Planned(Exception):
    """Ends the tracing of a call whose builds are `dry`."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan


def plan(
    card: Card,
    kernel: str,
    names: str,
    option: int,
    arguments: Sequence[direct.Shaped],
    results: Sequence[direct.Shaped],
) -> Plan:
    function, found = library.load("cuda").dsched_plan, _Plan()
    function.restype = ctypes.c_char_p
    facts = (ctypes.c_int * 3)(card.multiprocessors, card.shared_bytes, card.reserved_bytes)
    text = function(*direct.described(kernel, names, option, arguments, results), facts, ctypes.byref(found)).decode()
    if not found.blocks:
        raise DschedError(f"The kernel {kernel} failed: {text}")
    return Plan(kernel, tuple(text.splitlines()), *(getattr(found, name) for name in Plan._fields[2:]))
