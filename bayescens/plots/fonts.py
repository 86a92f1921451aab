"""Fonts for the letters that Matplotlib's own lacks, such as Chinese and Japanese ones."""

from contextlib import suppress
from functools import cache, lru_cache

from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

_REGULAR = 400


def cover_letters(artist: Artist) -> None:
    """Let each text in it fall back on installed fonts, where its own would draw boxes."""
    for text in artist.findobj(Text):
        if not text.get_text().isascii():
            own = font_manager.findfont(text.get_fontproperties())
            letters = frozenset(filter(str.isprintable, text.get_text()))
            if others := _families_with(_lacking(own, letters)):
                text.set_fontfamily(list(dict.fromkeys([*text.get_fontfamily(), *others])))


@lru_cache(maxsize=256)
def _lacking(path: str, letters: frozenset[str]) -> frozenset[str]:
    try:
        font = FT2Font(path)
    except (OSError, RuntimeError):
        return letters
    return frozenset(x for x in letters if not font.get_char_index(ord(x)))


@lru_cache(maxsize=256)
def _families_with(letters: frozenset[str]) -> tuple[str, ...]:
    families = []
    for font in _installed() if letters else ():
        if (left := _lacking(font.fname, letters)) != letters:
            families.append(font.name)
            if not (letters := left):
                break
    return tuple(families)


@cache
def _installed() -> list[font_manager.FontEntry]:
    """List the upright fonts, the plainest first."""
    manager = font_manager.fontManager
    # Matplotlib's own list is as old as its first import on this machine.
    for path in set(font_manager.findSystemFonts()) - {font.fname for font in manager.ttflist}:
        with suppress(OSError, RuntimeError, ValueError):
            manager.addfont(path)
    # The "Last Resort" fonts have a box for every letter.
    fonts = [x for x in manager.ttflist if x.style == "normal" and "Resort" not in x.name]
    return sorted(fonts, key=lambda x: ("Sans" not in x.name, x.weight != _REGULAR, x.name))
