"""What the kernels need to know of a card, from its driver or for one that is not present."""

import ctypes
import functools
import re
from typing import NamedTuple

from dsched_jax.errors import DschedError

OLDEST_ARCHITECTURE = 70
OLDEST_DRIVER = 12_000
"""As the driver counts: 12,080 stands for CUDA 12.8."""
_MULTIPROCESSORS, _MAJOR, _MINOR, _SHARED_BYTES, _RESERVED_BYTES = 16, 75, 76, 81, 111
"""The numbers of these facts in the driver's `CUdevice_attribute`."""
_SHARED_KIB = {
    70: 96,
    75: 64,
    80: 164,
    86: 100,
    87: 164,
    89: 100,
    90: 228,
    100: 228,
    103: 228,
    110: 228,
    120: 100,
    121: 100,
}
"""Of a multiprocessor, by architecture, from the CUDA C++ Programming Guide."""


class CardFault(DschedError):
    """A kernel cannot run on the card. The message says why, and what would help."""


def raise_if_card_failed(error: Exception) -> None:
    """For what a compiled program raises. Its type depends on the path that JAX took, so only the text tells."""
    cause = str(error).partition("\n")[0].rstrip(".")
    if re.search("CUDA_ERROR|NVIDIA's driver", cause) and "RESOURCE_EXHAUSTED" not in cause:
        raise CardFault(f"A launch on the GPU failed ({cause}).") from error


class Card(NamedTuple):
    name: str
    architecture: int
    """75 stands for `sm_75`."""
    multiprocessors: int
    shared_bytes: int
    """Of a multiprocessor."""
    reserved_bytes: int
    """The shared memory that the driver keeps back for each block."""
    driver: int = 0
    """Its version; 0 for a card that is not present."""


def named(name: str) -> Card:
    """A card of this architecture, such as `sm_75`. Its count of multiprocessors is a T4's, and changes no kernel."""
    found = re.fullmatch(r"sm_([0-9]{2,3})", name)
    if found is None or int(found[1]) not in _SHARED_KIB:
        known = ", ".join(f"sm_{number}" for number in _SHARED_KIB)
        raise DschedError(f"The card must be one of {known}, not {name!r}. Leave it out for the card that is present.")
    architecture = int(found[1])
    return Card(name, architecture, 40, 1024 * _SHARED_KIB[architecture], 1024 if architecture >= 80 else 0)


T4 = named("sm_75")._replace(name="Tesla T4")
H100 = named("sm_90")._replace(name="NVIDIA H100", multiprocessors=132)


def version_text(version: int) -> str:
    return f"{version // 1000}.{version % 1000 // 10}"


def _open_driver() -> ctypes.CDLL:
    try:
        return ctypes.CDLL("libcuda.so.1")
    except OSError as error:
        raise CardFault("NVIDIA's driver, libcuda.so.1, cannot be opened. The CUDA kernels need it.") from error


@functools.cache
def present() -> Card:
    """The first card that this process sees."""
    driver = _open_driver()

    def ask(function: str, *arguments: object) -> None:
        if code := getattr(driver, function)(*arguments):
            raise CardFault(f"NVIDIA's driver answers {function} with error {code}. See whether nvidia-smi works.")

    def number(function: str, *arguments: int) -> int:
        answer = ctypes.c_int()
        ask(function, ctypes.byref(answer), *arguments)
        return answer.value

    if (version := number("cuDriverGetVersion")) < OLDEST_DRIVER:
        raise CardFault(
            f"NVIDIA's driver supports CUDA {version_text(version)}, and the kernels need "
            f"{version_text(OLDEST_DRIVER)}. Update the driver."
        )
    ask("cuInit", 0)
    device, name = number("cuDeviceGet", 0), ctypes.create_string_buffer(256)
    ask("cuDeviceGetName", name, len(name), device)
    major, minor, *sizes = (
        number("cuDeviceGetAttribute", fact, device)
        for fact in (_MAJOR, _MINOR, _MULTIPROCESSORS, _SHARED_BYTES, _RESERVED_BYTES)
    )
    card = Card._make([name.value.decode(errors="replace"), 10 * major + minor, *sizes, version])
    if card.architecture < OLDEST_ARCHITECTURE:
        raise CardFault(f"The CUDA kernels need a card from sm_{OLDEST_ARCHITECTURE} on, and the {card.name} is older.")
    return card


def present_or_t4() -> Card:
    """The card whose sizes a run on a GPU takes."""
    try:
        return present()
    except CardFault:
        return T4
