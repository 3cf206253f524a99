"""What a reader skipped or assumed, which the user has to be told."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field

_LINES_NAMED = 8
_LINES_KEPT = 1_000  # pandas copies a frame's attrs at every operation.


class ReadWarning(UserWarning):
    """A file was read, but something in it was skipped or assumed."""


@dataclass
class Notes:
    messages: list[str] = field(default_factory=list)
    skipped: dict[str, list[int]] = field(default_factory=dict)

    def add(self, message: str) -> None:
        self.messages.append(message)

    def skip(self, reason: str, lines: Sequence[int]) -> None:
        if len(lines):
            self.skipped[reason] = [int(line) for line in lines[:_LINES_KEPT]]
            self.add(f"skipped {name_lines(lines)}: {reason}")

    def warn(self, file_name: str) -> None:
        """Warn at the place from which the user called the reader."""
        for message in self.messages:
            warnings.warn(f"{file_name}: {message}", ReadWarning, stacklevel=3)


def name_lines(lines: Sequence[int]) -> str:
    named = ", ".join(map(str, lines[:_LINES_NAMED]))
    more = f" and {len(lines) - _LINES_NAMED:,} more" if len(lines) > _LINES_NAMED else ""
    return f"line{'s' if len(lines) > 1 else ''} {named}{more}"
