"""Praat's TextGrid, in its long and short text forms.

Both are one stream of numbers, quoted texts and flags. All else is a comment.
"""

import re
from collections.abc import Iterator
from pathlib import Path

from mae_cli._util import limits
from mae_cli._util.messages import InputError
from mae_cli.inputs.events.layout import Layout, too_many_events
from mae_cli.inputs.tables.cells import is_number
from mae_cli.inputs.tables.rows import Row

# Within a text, a quote is doubled. `!` begins a comment that runs to the end of its line.
TOKEN = re.compile(r'"[^"]*(?:""[^"]*)*"|![^\n]*|[^\s"!]+')
HEADER = ["tier", "start", "end", "label"]


def is_textgrid(text: str) -> bool:
    return "ooTextFile" in text[:100]


def textgrid(path: Path, text: str) -> Layout | None:
    if not is_textgrid(text):
        return None
    stream, rows = _Stream(path, text), []
    stream.text()
    if (kind := stream.text()) != "TextGrid":
        raise InputError(f"{path}: a Praat file that holds a {kind:.40}, and not a TextGrid")
    stream.number(), stream.number()  # the whole grid's start and end
    for _ in range(stream.count()):
        for row in _tier(stream):
            rows.append(row)
            if len(rows) > limits.EVENTS:
                raise too_many_events(path)
    return Layout(rows, {"onset": 1, "end": 2, "label": 3}, HEADER, format="Praat TextGrid")


class _Stream:
    def __init__(self, path: Path, text: str) -> None:
        self.path, self.source, self.tokens = path, text, TOKEN.finditer(text)
        self.line, self.position = 1, 0

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.path}, line {self.line}: {cause}; the TextGrid is damaged")

    def _next(self) -> str:
        for token in self.tokens:
            if token[0].startswith('"') or is_number(token[0]):
                self.line += self.source.count("\n", self.position, token.start())
                self.position = token.start()
                return token[0]
        raise self.error("the file ends too soon")

    def text(self) -> str:
        token = self._next()
        if not token.startswith('"'):
            raise self.error(f"{token:.40} stands where a text should")
        return " ".join(token[1:-1].replace('""', '"').split())

    def number(self) -> str:
        token = self._next()
        if token.startswith('"'):
            raise self.error(f"{token:.40} stands where a number should")
        return token

    def count(self) -> int:
        token = self.number()
        if not token.isdigit() or len(token) > len(str(limits.SEQUENCE_BYTES)):
            raise self.error(f"{token:.40} stands where a count should")
        return int(token)


def _tier(stream: _Stream) -> Iterator[Row]:
    """One tier's rows. An interval with no text is a gap, but a point may have no text."""
    kind, name = stream.text(), stream.text()
    if kind not in ("IntervalTier", "TextTier"):
        raise stream.error(f"'{kind:.40}' is no kind of tier")
    stream.number(), stream.number()  # the tier's start and end
    for _ in range(stream.count()):
        start = stream.number()
        end = stream.number() if kind == "IntervalTier" else start
        label = stream.text()
        if label or kind == "TextTier":
            yield stream.line, [name, start, end, label]
