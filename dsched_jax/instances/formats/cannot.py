"""A number that stands for "this machine cannot run this operation"."""

import re
from collections import Counter

from dsched_jax.errors import DschedError
from dsched_jax.instances.formats.draft import Draft, JobDraft, Number, number


def _suspect(times: list[Number]) -> tuple[Number, bool] | None:
    """The greatest time, if it stands far above the rest, and whether it can hardly be a time."""
    counts = Counter(times)
    top = max(counts, default=0)
    if top < 99 or not (rest := max((time for time in counts if time != top), default=0)):
        return None
    nines = bool(re.fullmatch("9{3,}", str(top)))
    rounded = bool(re.fullmatch("9+|10+", str(top)))
    if counts[top] == 1:
        return (top, top >= 50 * rest) if nines and top >= 10 * rest else None
    if top >= 50 * rest or (rounded and top >= 999 and top >= 5 * rest):
        return top, True
    return (top, False) if top >= (4 if rounded else 20) * rest else None


def _options_without(draft: JobDraft, value: Number) -> dict[tuple[int, int, int], Number] | None:
    """None if an operation would be left with no machine."""
    options = {key: time for key, time in draft.options.items() if time != value}
    return options if len({operation for _, operation, _ in options}) == sum(draft.lengths) else None


def settle(draft: Draft, cannot: str | None, may_guess: bool) -> None:
    """Take out the value that the user names. Without one, warn of a huge value.

    With `may_guess` that value is taken out too, unless the file has another way of leaving a machine out.
    """
    if cannot is not None:
        if (value := number(cannot)) is None or value not in draft.times():
            return
        if not isinstance(draft, JobDraft) or (options := _options_without(draft, value)) is None:
            raise DschedError(
                f"Without the times of {cannot}, an operation has no machine. If a job skips a machine, write 0 for "
                "its time, or leave the operation out of a table with the columns job, machine and time."
            )
        draft.options = options
    elif found := _suspect(draft.times()):
        value, surely = found
        reading, advice = "a time", f"Give --cannot {value} if it means 'cannot', or else --cannot none."
        if not isinstance(draft, JobDraft) or (options := _options_without(draft, value)) is None:
            reading, advice = "a time, as no other machine could stand in", "--cannot none confirms that."
        elif surely and may_guess and len(draft.options) == sum(draft.lengths) * sum(draft.machines):
            draft.options, reading = options, "'cannot'"
        draft.warnings.insert(0, f"{value} is far above every other time, and is read as {reading}. {advice}")
