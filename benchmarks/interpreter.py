"""The CUDA kernels without a card: the real handler and its PTX, in the interpreter that `DSCHED_PTX` names.

That folder holds the package `ptx`, which checks every access, finds races, counts, and models the time.
"""

import functools
import os
import sys
from types import ModuleType
from typing import Any

from dsched_jax.kernels.compiled import library
from dsched_jax.kernels.cuda import cards

MODELLED = {"T4": cards.T4, "H100": cards.H100}


@functools.cache
def tool() -> ModuleType:
    sys.path.append(os.environ["DSCHED_PTX"])
    import ptx.driver
    import ptx.xla

    return ptx


@functools.cache
def driver() -> Any:
    """From now on this process has the interpreter's driver, and the CPU calls the CUDA handler through it."""
    stand_in = tool().driver.Driver()
    tool().xla.register("dsched_cuda", library.load("cuda").dsched_handler, stand_in)
    return stand_in


def builds_for(card: str, **options: object) -> library.Builds:
    """Calls with these builds go to the interpreter, which plays this card with these options of its launches."""
    driver().card, driver().options = getattr(tool(), card), options
    return library.Builds("cuda", MODELLED[card], twins=True, anywhere=False, trusted=True)
