"""A user's own variant, as an addition to a shop."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from dsched_jax.errors import DschedError
from dsched_jax.instances.additions.base import Addition, Need
from dsched_jax.instances.variants.base import Variant, genes_of, waived_by
from dsched_jax.instances.variants.naming import about, has, restored

if TYPE_CHECKING:
    from dsched_jax.instances.shops import Instance

_OWN_TIMING = ("blocking", "no_wait", "no_idle", "downtime")
"""These move an operation by rules of their own, which `place` would undo."""


class OwnVariant(Addition):
    name, words, file_format = "variant", "a variant", 5
    excludes = ("speeds",)

    def checked(self, shop: "Instance") -> Variant:
        given: object = shop.variant
        variant = restored(given) if isinstance(given, Mapping) else given
        if not isinstance(variant, Variant):
            is_class = isinstance(given, type) and issubclass(given, Variant)
            raise DschedError(
                f"variant must be an object of a subclass of Variant, not {given!r}."
                + " Call the class to make one." * is_class
            )
        genes_of(variant)
        waived_by(variant)
        for addition in shop.additions if has(variant, "place") else ():
            if addition.name in _OWN_TIMING:
                raise DschedError(
                    f"A variant with `place` cannot be combined with {addition.name}. "
                    "Leave out one of them, or write that rule into `place`."
                )
        return variant

    def stored(self, shop: "Instance") -> object:
        assert shop.variant is not None
        return about(shop.variant).to_json()

    def facts(self, shop: "Instance") -> dict[str, object]:
        return {self.name: self.stored(shop)}

    def meets(self, shop: "Instance") -> Need:
        return Need.DECODING
