"""From bytes to text, in the encoding that a file shows or is likely to have."""

import codecs
import re
from contextlib import suppress
from typing import NamedTuple

from bayescens.data.errors import DataError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = "cp1251 cp932 gb18030 big5 cp949 euc_jp koi8_r cp866 cp1253 cp1252"
# What a word in another script looks like in the Western code page: few or no plain letters.
_WORD = re.compile(rb"[A-Za-z]{0,30}[\x80-\xff][\x40-\x7b\x7d-\xff]*")
_FOREIGN = re.compile(
    rb"[\x80-\xff]{3}|^[\xc0-\xd6\xe1-\xf6][\xc0-\xff]?$|(?:[\x81-\x9f\xe0-\xea].){2}"
)
_SEARCHED = 1_000_000


class Decoded(NamedTuple):
    """A file's text."""

    text: str
    codec: str
    is_guess: bool = False


def decoded(name: str, content: bytes | str, encoding: str | None) -> Decoded:
    """Decode a file. Digits and separators are alike in all code pages, but labels are not."""
    if isinstance(content, str):
        return Decoded(content, "utf-8")
    start = content[:2000]
    if encoding is None:
        encoding = next((codec for mark, codec in _MARKS if start.startswith(mark)), None)
    if encoding is None and start.count(0) > len(start) / 4:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        return Decoded(content.decode(encoding or "utf-8"), encoding or "utf-8")
    except (UnicodeError, LookupError) as error:
        if encoding is not None:
            raise DataError(
                f"{name} cannot be decoded ({error}). Save it as UTF-8, or give encoding=."
            ) from None
    return _in_a_code_page(content)


def _in_a_code_page(content: bytes) -> Decoded:
    """Take the Western one, unless most words with other letters look unlike a Western word."""
    first = next(re.finditer(rb"[\x80-\xff]", content)).start()
    words = _WORD.findall(content, max(first - 100, 0), first + _SEARCHED)
    is_foreign = 2 * sum(bool(_FOREIGN.search(word)) for word in words) >= len(words)
    candidates = ["cp1252"]
    if is_foreign:
        import charset_normalizer

        sample = b"\n".join(words[:200])
        guesses = charset_normalizer.from_bytes(sample, cp_isolation=_CODE_PAGES.split())
        candidates = [*(guess.encoding for guess in guesses), *candidates]
    for codec in candidates:
        with suppress(UnicodeError):
            return Decoded(content.decode(codec), codec, is_foreign)
    return Decoded(content.decode("latin-1"), "latin-1", is_guess=True)
