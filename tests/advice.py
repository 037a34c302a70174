"""The flags that a reader's message advises, and whether they do what it says."""

import re
import shlex

import dsched_jax as ds
from dsched_jax.instances.additions.given import from_flags
from dsched_jax.instances.formats.reading import hints_of, parse

_FLAG = r"""--(?!format to )[a-z-]+ (?:'[^']*'|"[^"]*"|[^\s,;()]*[^\s,;().:])"""


def advised(message):
    """Each run of flags that stand side by side. One with a placeholder for the user to fill in is left out."""
    runs = re.findall(rf"{_FLAG}(?: {_FLAG})*", message)
    return [shlex.split(run) for run in runs if not re.search("…|FILE|--index (reads|picks)", run)]


def outcome(content, flags=()):
    """The shop, or None if it is refused, and all that is said."""
    options, added = {"columns": []}, []
    for flag, value in zip(flags[::2], flags[1::2]):
        if flag in ("--column", "--with"):
            (added if flag == "--with" else options["columns"]).append(value)
        else:
            options[flag[2:].replace("-", "_")] = int(value) if value.isdigit() and flag != "--cannot" else value
    try:
        shop, remarks = parse(content.encode() if isinstance(content, str) else content, "shop", hints_of(**options))
        return shop.replace(**from_flags(added)), [*remarks.warnings, *remarks.notes]
    except ds.DschedError as error:
        return None, [str(error)]


def broken_advice(content):
    """The advised flags that lead to no shop, even with the flags that their own refusal advises."""
    broken = []
    for message in outcome(content)[1]:
        for flags in advised(message):
            shop, said = outcome(content, flags)
            if shop is None and not any(outcome(content, flags + more)[0] for more in advised(said[0])):
                broken.append((message, flags, said[0]))
    return broken
