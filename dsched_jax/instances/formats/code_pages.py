"""Which code page a file has that is not Unicode.

A table has a dozen such letters, too few for the statistics of a general detector. Its headings tell more.
"""

import re

from dsched_jax.instances.formats.headings import meaning

# Each code page's name, its codec, and the bytes of a run of its everyday letters. Korean comes first, as its
# letters' bytes are a part of those of Chinese.
_PAGES = (
    ("EUC-KR", "cp949", rb"(?:[\xb0-\xc8][\xa1-\xfe]){2,}"),
    ("GBK", "gb18030", rb"(?:[\xa1\xa3\xb0-\xd7][\xa1-\xfe]){2,}"),
    ("Shift-JIS", "cp932", rb"(?:[\x81-\x83\x88-\x98][\x40-\xfc]){2,}"),
)
_SAMPLE = 20_000


def _known_words(text: str) -> int:
    words = set(re.findall(r"[^\W\d]+", text[:2000]))
    return sum(meaning(word).strength for word in words if not word.isascii())


def guess(content: bytes) -> tuple[str, str, bool]:
    """The text, the name of its code page, and whether known headings confirm it."""
    sample = content[:_SAMPLE]
    high = sum(byte > 127 for byte in sample)
    western = content.decode("cp1252", errors="replace")
    best = (_known_words(western), 0.7), western, "Windows-1252"
    for name, codec, everyday in _PAGES:
        try:
            text = content.decode(codec)
        except UnicodeError:
            continue
        share = sum(byte > 127 for run in re.findall(everyday, sample) for byte in run) / max(high, 1)
        if (score := (_known_words(text), share)) > best[0]:
            best = score, text, name
    return best[1], best[2], best[0][0] > 1 and best[1] is not western
