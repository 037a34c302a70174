"""The one check of a stored file's version."""

from dsched_jax.errors import DschedError

NEWEST = 6
"""Of results, checkpoints, study folders and instances. A file gets the oldest version that holds all its content."""


def require_known(version: object, subject: str = "It") -> None:
    if version not in range(1, NEWEST + 1):
        raise DschedError(
            f"{subject} has format {version!r}, and this release reads 1 to {NEWEST}. Upgrade dsched-jax."
        )
