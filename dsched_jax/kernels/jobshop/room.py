"""Job shops of one size differ in how many machines their operations may use. Padded alike, they share a program."""

from typing import NamedTuple

import jax
import numpy as np

from dsched_jax.instances.shops import Instance
from dsched_jax.kernels.arrays import Tree
from dsched_jax.kernels.compiled.jobshop import MOST_NARROW_INDEX, GraphTables, queue_room
from dsched_jax.kernels.decoder import Decoder
from dsched_jax.kernels.jobshop.base import JobShopDecoder


class Room(NamedTuple):
    options: int
    """The machines of the most flexible operation."""
    queues: int
    """The places in all machines' queues."""


def room_of(shop: Instance) -> Room | None:
    """None for a flow shop, whose tables follow from its size."""
    return Room(int((shop.times >= 0).sum(axis=2).max()), queue_room(shop)) if shop.family == "jobshop" else None


def _widened(table: Tree, options: int, speeds: int = 1) -> np.ndarray:
    """Spare places repeat an operation's last machine, as they do in any table of options."""
    by_machine = np.asarray(table).reshape(len(table), -1, speeds)
    return np.pad(by_machine, ((0, 0), (0, options - by_machine.shape[1]), (0, 0)), "edge").reshape(len(table), -1)


def with_room(decoder: Decoder, room: Room) -> Decoder:
    """It decodes every individual as before."""
    assert isinstance(decoder, JobShopDecoder)

    def graph(tables: Tree) -> Tree:
        if not isinstance(tables, GraphTables):
            return tables
        is_too_many = tables.narrow is not None and room.queues > MOST_NARROW_INDEX
        queues = tables.queues if is_too_many else np.zeros((room.queues, 0), np.int32)
        return tables._replace(times=_widened(tables.times, room.options), queues=queues)

    names = [name for name in ("option_machine", "option_time", "energies") if getattr(decoder, name) is not None]
    changes = {name: _widened(getattr(decoder, name), room.options, decoder.speeds) for name in names}
    changes["tables"] = jax.tree.map(graph, decoder.tables, is_leaf=lambda tables: isinstance(tables, GraphTables))
    return decoder.replace(**jax.device_put(changes))
