"""A piece of work that may run on another thread or another machine."""

from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Task:
    """`function(*arguments)`, where both pickle. It stands for `size` trades.

    `key` stays with the caller, to tell where the result belongs.
    """

    function: Callable[..., Any]
    arguments: tuple
    key: Any
    size: int

    def __call__(self) -> Any:
        return self.function(*self.arguments)


Outcomes = Generator[tuple[Task, Any], None, None]
