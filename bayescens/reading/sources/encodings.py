"""From bytes to text."""

import re

import chardet

from bayescens.reading.options import option
from bayescens.support.errors import DataError

_UNICODE = ("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
_CODE_PAGES = ("cp1250", "cp1251", "cp1252", "cp1253", "cp1254", "cp932", "gb18030", "big5")
# These say nothing of a language. "85 °C" is also a Chinese word, and Ctrl-Z looks like no text.
_NO_LETTERS = re.compile(rb"\xb0(?<![\x80-\xff]\xb0)(?=[CFK]\b)|\x1a\Z")


def decoded(name: str, content: bytes, encoding: str | None) -> tuple[str, str]:
    """Give a file's text and its encoding: the stated one, or the likeliest."""
    if encoding is None:
        found = chardet.detect(
            _NO_LETTERS.sub(b"", content),
            include_encodings=_UNICODE + _CODE_PAGES,
            max_bytes=len(content) + 1,
            prefer_superset=True,
        )
        if (encoding := found["encoding"]) is None:
            raise not_text(name)
    try:
        return content.decode(encoding), encoding.lower()
    except (UnicodeError, LookupError) as error:
        raise DataError(
            f"{name} cannot be decoded ({error}). Save it as UTF-8, or give {option('encoding')}."
        ) from None


def not_text(name: str) -> DataError:
    """Make the error for bytes that are no table."""
    return DataError(
        f"{name} is not text, xlsx or ods. Save it as CSV, or give {option('encoding')}."
    )
