"""Compiling a planned kernel with NVRTC, which needs neither a toolkit nor a card, and keeping the result."""

import contextlib
import functools
import hashlib
import io
import re
import warnings
import zipfile
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

from dsched_jax.errors import DschedError, DschedWarning
from dsched_jax.kernels.compiled import library
from dsched_jax.kernels.cuda.cards import Card, CardFault, version_text
from dsched_jax.support.files import cache_folder, write_atomic

INSTALL = 'Install it with the extra that matches your JAX: pip install ".[cuda12]" or ".[cuda13]".'
OPTIONS = ("-std=c++17", "-default-device", "--fmad=false", "--ftz=true", "--ptxas-options=-v")
"""Without fused multiply-add, and with denormals flushed as XLA has them on a CPU, a card rounds as the CPU does."""


class Image(NamedTuple):
    machine_code: bytes
    """Empty for a card that is newer than NVRTC. The driver then compiles the PTX."""
    ptx: bytes
    log: bytes

    @property
    def registers(self) -> int | None:
        """Of each thread, if the compiler said."""
        found = re.search(rb"Used (\d+) registers", self.log)
        return int(found[1]) if found else None


@functools.cache
def _nvrtc() -> tuple[ModuleType, int]:
    """The compiler, and its version as the driver would count it."""
    try:
        from cuda.bindings import nvrtc

        _, major, minor = nvrtc.nvrtcVersion()
    except Exception as error:  # The bindings, and the finder of the library behind them, have errors of their own.
        cause = str(error).partition("\n")[0]
        raise CardFault(f"NVRTC, which compiles the CUDA kernels, cannot be loaded ({cause}). {INSTALL}") from error
    return nvrtc, 1000 * major + 10 * minor


def require_compiler(card: Card) -> None:
    """Machine code runs under any driver of the compiler's major version or a later one."""
    version = _nvrtc()[1]
    if 0 < card.driver // 1000 < version // 1000:
        raise CardFault(
            f"NVIDIA's driver supports CUDA {version_text(card.driver)}, which is too old for NVRTC "
            f"{version_text(version)}. Update the driver, or install the extra cuda{card.driver // 1000}."
        )


@functools.cache
def _sources() -> dict[str, bytes]:
    folder = library.folder() / "src"
    paths = sorted(path for path in folder.rglob("*") if path.suffix in (".h", ".cu"))
    if not paths:
        raise CardFault(f"The sources of the CUDA kernels are missing from {folder}. {library.REBUILD}.")
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


@functools.cache
def fingerprint() -> str:
    """Of all that goes into every kernel: the sources, the compiler and its options."""
    return hashlib.sha256(repr((_sources(), _nvrtc()[1], OPTIONS)).encode()).hexdigest()[:16]


def folder() -> Path:
    return cache_folder() / "cuda" / fingerprint()


def keep(path: Path, content: bytes) -> None:
    """A cache that cannot be written only costs time."""
    with contextlib.suppress(OSError, DschedError):
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomic(path, content)


def _compile(definitions: tuple[str, ...], architecture: int) -> Image:
    nvrtc, version = _nvrtc()
    known = [number for number in nvrtc.nvrtcGetSupportedArchs()[1] if number <= architecture]
    if not known:
        raise CardFault(
            f"NVRTC {version_text(version)} no longer compiles for sm_{architecture}. Take the extra cuda12."
        )
    target = f"-arch={'sm' if architecture in known else 'compute'}_{max(known)}"
    options, sources = [option.encode() for option in (target, *OPTIONS, *definitions)], _sources()
    headers = list(sources.values()), [name.encode() for name in sources]
    _, program = nvrtc.nvrtcCreateProgram(sources["card/entry.cu"], b"entry.cu", len(sources), *headers)

    def output(kind: str) -> bytes:
        content = bytearray(getattr(nvrtc, f"nvrtcGet{kind}Size")(program)[1])
        if content:
            getattr(nvrtc, f"nvrtcGet{kind}")(program, content)
        return bytes(content)

    try:
        if int(nvrtc.nvrtcCompileProgram(program, len(options), options)[0]):
            lines = output("ProgramLog").rstrip(b"\0").decode(errors="replace").splitlines()
            cause = next((line for line in lines if "error" in line), "it gave no cause")
            raise CardFault(f"NVRTC {version_text(version)} cannot compile it: {cause}.")
        return Image(output("CUBIN"), output("PTX").rstrip(b"\0"), output("ProgramLog"))
    finally:
        nvrtc.nvrtcDestroyProgram(program)


def _stored(path: Path) -> Image | None:
    """An entry is a zip file, whose checksums show any damage."""
    try:
        with zipfile.ZipFile(path) as entry:
            return Image._make(map(entry.read, Image._fields))
    except (FileNotFoundError, NotADirectoryError):
        return None
    except Exception:  # Damage shows in many ways.
        warnings.warn(f"The cached kernel {path} is damaged; compiling it again.", DschedWarning, stacklevel=1)
        return None


def name_of(definitions: tuple[str, ...], architecture: int) -> str:
    return hashlib.sha256(repr((definitions, architecture)).encode()).hexdigest()[:15]


def image_of(definitions: tuple[str, ...], architecture: int) -> Image:
    """From the cache, or else compiled into it."""
    path = folder() / f"{name_of(definitions, architecture)}.zip"
    if (image := _stored(path)) is None:
        image, content = _compile(definitions, architecture), io.BytesIO()
        with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as entry:
            for name, part in image._asdict().items():
                entry.writestr(name, part)
        keep(path, content.getvalue())
    return image
