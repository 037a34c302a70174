"""Instance files: reading whatever people have saved, and writing without loss."""

from dsched_jax.instances.formats.reading import FORMATS, hints_of, read
from dsched_jax.instances.formats.writing import save

__all__ = ["FORMATS", "hints_of", "read", "save"]
