"""What one cell holds: a time, a list, or a mark for "cannot"."""

import re
from functools import lru_cache

from dsched_jax.instances.formats.draft import Number, number
from dsched_jax.instances.formats.outcomes import BadRow
from dsched_jax.instances.formats.unread import FUZZY

_NONE = {
    *("", "-", "--", "---", "–", "—", "——", "−", "－", "―", "ー", "_", "/", "／", "\\", "*", "-1", "-1.0"),
    *("x", "×", "✕", "✖", "✗", "✘", "❌", "ｘ", "ø", "∅", "inf", "+inf", "infinity", "∞", "+∞"),
    *("na", "n/a", "n.a.", "#n/a", "nan", "none", "null", "no", "无", "不可", "なし", "없음", "불가"),
}
_ADVICE = {
    "[-–—/xX×]?": "If the job skips this machine, write 0, or list its operations under job, machine and time.",
    r"\d[\d.,]* ?[^\W\d]+": "Units are not read: write all times in one unit, as bare numbers.",
    r"[(\[]?([\d.]+[,; ]+){2}[\d.]+[)\]]?": FUZZY,
}
"""For cells that are no times."""


@lru_cache(maxsize=4096)
def is_blank(cell: str) -> bool:
    """Whether a cell says that a machine is not eligible."""
    return cell.lower().rstrip("\ufe0f") in _NONE


def is_word(cell: str) -> bool:
    return number(cell) is None and not is_blank(cell)


def time_in(cell: str, line: int, heading: str) -> Number:
    value = number(cell)
    if value is None or value < 0:
        found = f"{cell[:40]!r} is not a time" if cell else "the time is missing"
        advice = next((advice for pattern, advice in _ADVICE.items() if re.fullmatch(pattern, cell[:80])), "")
        raise BadRow(f"{found} in column {heading[:40]!r}; expected a number, 0 or more. {advice}".rstrip(), line)
    return value


def in_brackets(cell: str) -> bool:
    return cell[:1] + cell[-1:] in ("[]", "()", "{}")


def items_of(cell: str) -> list[str]:
    """The items of a list, as people type one. Any other cell is its own only item.

    >>> items_of("['M1', 'M2']"), items_of("2,5; 3"), items_of("4 7"), items_of("Lathe 1")
    (['M1', 'M2'], ['2,5', '3'], ['4', '7'], ['Lathe 1'])
    """
    if cell.isalnum() or is_blank(cell):
        return [cell]
    inner = cell[1:-1] if in_brackets(cell) else cell
    sign = next((sign for sign in ("->", "→", *";；|、/", ", ", *",，") if sign in inner), None)
    items = inner.split(sign) if sign or all(re.search(r"\d", word) for word in inner.split()) else [inner]
    return [item.strip(" '\"") for item in items if item.strip()]


def is_route(cell: str) -> bool:
    """Whether a cell has several steps, as in `M1[32] -> M3[58]`, `(1, 5) (2, 7)` or `M1-M3-M2`."""
    steps = r"\w\W{0,4}(->|→|=>| > )\W{0,4}\w|\d[)\]]\W{0,3}\w{0,20}[(\[]\w|:\s?\d{1,9}\W{1,3}\w{1,20}:\s?\d"
    return bool(re.search(rf"{steps}|(?i:\bm\d{{1,4}}\W{{1,3}}m\d)", cell[:200]))
