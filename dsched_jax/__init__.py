"""Distributed job shop and flow shop scheduling with whole populations on an accelerator.

`__init__.pyi` lists the public names. They load on first use, so importing the package imports no JAX, changes no
setting and starts no device.
"""

from dsched_jax._version import __version__ as __version__


def __getattr__(name: str) -> object:
    # Imported only now, since the command cannot catch a signal until this file has run.
    import lazy_loader

    load, _, names = lazy_loader.attach_stub(__name__, __file__)
    globals()[name] = found = names if name == "__all__" else load(name)
    return found


def __dir__() -> object:
    return __getattr__("__all__")
