"""Labels in scripts that the chart's font lacks."""

import re
import unicodedata
import warnings
from functools import cache
from typing import TYPE_CHECKING

from dsched_jax.errors import DschedWarning

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_EAST_ASIAN = re.compile("CJK|HIRAGANA|KATAKANA|HANGUL|IDEOGRAPHIC|FULLWIDTH|HALFWIDTH")


@cache
def _letters_in(path: str) -> frozenset[str]:
    from matplotlib.ft2font import FT2Font

    try:
        font = FT2Font(path)
    except (OSError, RuntimeError):
        return frozenset()
    # Matplotlib cannot draw a font of bitmaps, and the Last Resort font has only a box for each script.
    usable = font.scalable and "Last Resort" not in font.family_name and "Color" not in font.family_name
    return frozenset(map(chr, font.get_charmap())) if usable else frozenset()


def _families_for(missing: set[str]) -> tuple[list[str], set[str]]:
    """Installed fonts that have these letters, and the letters that none has."""
    from matplotlib import font_manager

    manager, families = font_manager.fontManager, []
    listed = {entry.fname for entry in manager.ttflist}
    # Matplotlib's list is cached, and lacks a font that was installed since.
    for path in sorted(set(font_manager.findSystemFonts()) - listed):
        if missing & _letters_in(path):
            manager.addfont(path)
    for entry in sorted(manager.ttflist, key=lambda e: (e.style != "normal", e.weight != 400, "Sans" not in e.name)):
        if missing and (found := missing & _letters_in(entry.fname)):
            families.append(entry.name)
            missing = missing - found
    return families, missing


def _advice(letter: str) -> str:
    if _EAST_ASIAN.match(name := unicodedata.name(letter, "")):
        return "Noto Sans CJK (on Debian, Ubuntu and Colab: apt install fonts-noto-cjk)"
    if unicodedata.category(letter) == "So":
        return "Symbola (on Debian, Ubuntu and Colab: apt install fonts-symbola)"
    script = name.partition(" ")[0].title()
    return f"Noto Sans {script} (on Debian, Ubuntu and Colab: apt install fonts-noto-core)"


def cover_labels(figure: "Figure") -> None:
    """Let the figure's texts fall back on fonts that have their letters. If none is installed, warn once."""
    from matplotlib import font_manager
    from matplotlib.text import Text

    texts = [text for text in figure.findobj(Text) if not text.get_text().isascii()]
    missing = {
        letter
        for text in texts
        for letter in set(text.get_text()) - _letters_in(str(font_manager.findfont(text.get_fontproperties())))
        if letter.isprintable()
    }
    if not missing:
        return
    families, missing = _families_for(missing)
    for text in texts:
        text.set_fontfamily(list(dict.fromkeys([*text.get_fontfamily(), *families])))
    if missing:
        # Matplotlib would warn again of each of these letters, whenever the figure is drawn.
        codes = "|".join(str(ord(letter)) for letter in sorted(missing))
        warnings.filterwarnings("ignore", rf"Glyph ({codes}) |Matplotlib currently does not support", UserWarning)
        warnings.warn(
            f"No installed font has letters such as {''.join(sorted(missing)[:5])!r}, so the chart shows boxes. "
            f"Install {' and '.join(sorted(set(map(_advice, missing)))[:3])}, and draw it again.",
            DschedWarning,
            stacklevel=3,
        )
