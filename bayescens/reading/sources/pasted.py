"""Text that was typed or pasted, and is not quite CSV: Markdown, and bare ditto marks."""

import re
from collections import Counter

_FENCE = re.compile(r"^ *(?:```|~~~)[`~]*[ \w-]*$", re.MULTILINE)
_RULE = re.compile(r"^(?=.*\|)(?=.*--) *\|? *:?-+:? *(\| *:?-+:? *)*\|? *$", re.MULTILINE)
_OUTER_BARS = re.compile(r"^ *\|(.*)\| *$", re.MULTILINE)


def without_markdown(text: str) -> str:
    """Take away a fence, and a table's rule and outer bars. Each line keeps its number."""
    if "```" in text or "~~~" in text:
        *before, after = _FENCE.split(text)
        is_prose = len(before) > 1 and not re.search(r"\d", after)
        text = "".join([*before, "" if is_prose else after])
    head = text[:20_000]
    if "|" in head and _RULE.search(head):
        text = _OUTER_BARS.sub(r"\1", _RULE.sub("", text)).replace("**", "")
    return text


def with_plain_dittos(text: str, delimiter: str | None) -> str:
    """Rewrite a lone quotation mark, which would open a quoted cell and swallow the next row."""
    if '"' not in text:
        return text
    border = re.escape(delimiter or " ")
    lone = re.compile(rf'(?<![^{border}\n ])"(?= *(?:{border}|$))', re.MULTILINE)
    if not lone.search(text):
        return text
    lines = text.split("\n")
    widths = Counter(line.count(delimiter or " ") for line in lines if line and '"' not in line)
    is_in_quotes = False
    for j, line in enumerate(lines):
        marks = line.count('"')
        is_whole_row = delimiter == " " or line.count(delimiter or " ") in widths
        if marks and not is_in_quotes and is_whole_row and len(lone.findall(line)) == marks:
            lines[j] = line.replace('"', "〃")
        else:
            is_in_quotes ^= marks % 2 == 1
    return "\n".join(lines)
