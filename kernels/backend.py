"""The build backend: scikit-build-core, with the compiler of the package `ziglang` where the system has none."""

import importlib.util
import os
import platform
import shutil
import sys
from pathlib import Path

from scikit_build_core import build
from scikit_build_core.build import *  # noqa: F403 (the hooks that need no change)

Settings = dict[str, list[str] | str] | None
ZIG = "ziglang>=0.14,<0.16"


def _has_compiler() -> bool:
    return bool(os.environ.get("CXX")) or any(map(shutil.which, ("c++", "g++", "clang++")))


def _missing_tools() -> list[str]:
    """The package is large and its first build slow, so it is asked for only where it is needed."""
    has_wheel = sys.platform in ("linux", "darwin") and platform.machine() in ("x86_64", "aarch64", "arm64")
    return [ZIG] if has_wheel and not _has_compiler() else []


def _provide_compiler() -> None:
    if _has_compiler():
        return
    package = importlib.util.find_spec("ziglang")
    if package is None or package.origin is None:
        return  # CMake then fails, and the package installs without its kernels.
    # Left to itself, zig would build for this very CPU.
    baseline = "-march=x86_64" if platform.machine() == "x86_64" else "-mcpu=baseline"
    os.environ["CXX"] = f'"{Path(package.origin).with_name("zig")}" c++ -g0 {baseline}'


def get_requires_for_build_wheel(config_settings: Settings = None) -> list[str]:  # type: ignore[no-redef]
    return build.get_requires_for_build_wheel(config_settings) + _missing_tools()


def get_requires_for_build_editable(config_settings: Settings = None) -> list[str]:  # type: ignore[no-redef]
    return build.get_requires_for_build_editable(config_settings) + _missing_tools()


def build_wheel(wheel_directory: str, config_settings: Settings = None, metadata_directory: str | None = None) -> str:  # type: ignore[no-redef]
    _provide_compiler()
    return build.build_wheel(wheel_directory, config_settings, metadata_directory)


def build_editable(  # type: ignore[no-redef]
    wheel_directory: str, config_settings: Settings = None, metadata_directory: str | None = None
) -> str:
    _provide_compiler()
    return build.build_editable(wheel_directory, config_settings, metadata_directory)
