"""A titled run of tables and paragraphs, which prints and saves in every format."""

from collections.abc import Sequence
from dataclasses import dataclass

from panelspill.results import plain
from panelspill.results.blocks import Block, Heading


@dataclass(frozen=True, repr=False)
class Summary:
    """Tables and paragraphs under a title."""

    title: str
    parts: "Sequence[Block | Summary]"

    def __post_init__(self) -> None:
        object.__setattr__(self, "parts", tuple(part for part in self.parts if part))

    def _blocks(self, level: int = 0) -> list[Block]:
        blocks: list[Block] = [Heading(self.title, level)] if self.title else []
        for part in self.parts:
            blocks += part._blocks(level + 1) if isinstance(part, Summary) else [part]
        return blocks

    def as_text(self) -> str:
        return plain.as_text(self._blocks())

    def as_markdown(self) -> str:
        return plain.as_markdown(self._blocks())

    def as_csv(self) -> str:
        return plain.as_csv(self._blocks())

    def __repr__(self) -> str:
        return self.as_text()
