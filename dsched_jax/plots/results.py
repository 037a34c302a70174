"""The results that a plot compares, each with its label."""

from collections.abc import Iterable, Mapping

from dsched_jax.result import Result

Results = Result | Mapping[str, Result] | Iterable[Result]


def labelled(results: Results) -> tuple[list[str], list[Result]]:
    """Those that come without labels are named by their algorithms and seeds."""
    if isinstance(results, Mapping):
        return list(results), list(results.values())
    if isinstance(results, Result):
        return [results.algo], [results]
    listed = list(results)
    return [f"{result.algo}, seed {result.seed}" for result in listed], listed
