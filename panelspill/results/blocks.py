"""What a document holds besides tables and paragraphs. Each renderer takes a list of blocks."""

import re
from dataclasses import dataclass

from panelspill.results.table import Table


@dataclass(frozen=True)
class Heading:
    """A title; level 0 is the document's own."""

    text: str
    level: int


@dataclass(frozen=True)
class Bullets:
    """A list of short paragraphs."""

    items: tuple[str, ...]


@dataclass(frozen=True)
class Code:
    """A script, shown letter for letter."""

    text: str


@dataclass(frozen=True)
class Picture:
    """A figure as PNG bytes, with its caption and its width in inches."""

    png: bytes
    caption: str
    width: float


Block = str | Table | Heading | Bullets | Code | Picture

_CONTROL = re.compile("[\x00-\x08\x0e-\x1b\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def one_line(text: str) -> str:
    """Text on one line, with the characters that no format can hold spelled as escapes."""
    flat = re.sub(r"[\t-\r\x1c-\x1f\x85\u2028\u2029]+", " ", text)
    return _CONTROL.sub(lambda match: ascii(match[0])[1:-1], flat)
