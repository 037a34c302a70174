"""Before a kernel's first use, a card runs its small case, and must give the shipped digest of the CPU's numbers.

The verdict is stored for the library, the card and the driver, so later processes only read it.
"""

import contextlib
import functools
import hashlib
import json
from concurrent.futures import ThreadPoolExecutor
from importlib.resources import files

import jax

from dsched_jax.kernels.compiled.library import Builds
from dsched_jax.kernels.cuda import compiler
from dsched_jax.kernels.cuda.cards import CardFault, raise_if_card_failed

_PASSED, _DIFFERED = b"passed\n", b"differed\n"


@functools.cache
def shipped_digests() -> dict[str, str]:
    return json.loads((files(__package__) / "digests.json").read_text())


def _device() -> jax.Device:
    return jax.local_devices(backend="cuda")[0]


def _verdict(kernel: str, builds: Builds) -> bytes:
    from dsched_jax.kernels.cuda import cases  # It imports every kernel, and they import this.

    try:
        # In a thread of its own, since the caller is tracing.
        with ThreadPoolExecutor(1) as pool:
            found = pool.submit(cases.digest, kernel, builds._replace(trusted=True), _device()).result()
    except CardFault as fault:
        raise CardFault(str(fault.__cause__ or fault)) from fault
    except (jax.errors.JaxRuntimeError, ValueError) as error:
        raise_if_card_failed(error)
        raise
    return _PASSED if found == shipped_digests()[kernel] else _DIFFERED


@functools.cache
def _fault(kernel: str, builds: Builds) -> str | None:
    """A failure to run may pass, so only this process remembers it."""
    name = hashlib.sha256(repr((builds.cuda, shipped_digests()[kernel])).encode()).hexdigest()[:16]
    path, verdict = compiler.folder() / f"{kernel}-{name}.verdict", b""
    with contextlib.suppress(OSError):
        verdict = path.read_bytes()
    if verdict not in (_PASSED, _DIFFERED):
        try:
            verdict = _verdict(kernel, builds)
        except CardFault as fault:
            return str(fault)
        compiler.keep(path, verdict)
    return None if verdict == _PASSED else f"It gave other results than the CPU. To check it again, delete {path}."


def require_passed(kernel: str, builds: Builds) -> None:
    if fault := _fault(kernel, Builds(builds.cpu, builds.cuda, twins=True, anywhere=False)):
        raise CardFault(fault)
