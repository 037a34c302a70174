"""The schedules of a large front in few bytes: their six columns as 64-bit integers, compressed, in Base64."""

import base64
import zlib

import numpy as np

from dsched_jax.schedule import Operation, Schedule

_TYPE = np.dtype("<i8")
_SHAPE = len(Operation._fields), -1


def packed(schedule: Schedule) -> str:
    """The last column holds lengths and not ends, and the bytes go by significance. Both help the compression."""
    columns = np.array(list(zip(*schedule)), _TYPE)
    columns[-1] -= columns[-2]
    by_significance = columns.view(np.uint8).reshape(-1, _TYPE.itemsize).T
    return base64.b64encode(zlib.compress(by_significance.tobytes())).decode()


def unpacked(text: str, operations: int) -> Schedule:
    """Raises a `ValueError` unless the text holds exactly so many operations."""
    size, unpacker = operations * len(Operation._fields) * _TYPE.itemsize, zlib.decompressobj()
    try:
        content = unpacker.decompress(base64.b64decode(text, validate=True), size + 1)
    except zlib.error as error:
        raise ValueError(f"a packed schedule cannot be unpacked ({error})") from error
    if len(content) != size or not unpacker.eof:
        raise ValueError(f"a packed schedule does not hold {operations} operations")
    columns = np.frombuffer(content, np.uint8).reshape(_TYPE.itemsize, -1).T.copy().view(_TYPE).reshape(_SHAPE)
    return Schedule.from_columns(*columns[:-1], columns[-2] + columns[-1])
