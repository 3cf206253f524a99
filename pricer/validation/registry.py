"""The checks that exist. A module in `pricer.validation.checks` adds its own with `@check`."""

import inspect
import pkgutil
import zlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from importlib import import_module

import numpy as np
import pandas as pd

from pricer.errors import require
from pricer.market.market import Market
from pricer.validation import checks
from pricer.validation.findings import Finding


@dataclass(frozen=True)
class Inputs:
    """All that a check is given."""

    seed: int
    book: pd.DataFrame | None = None
    market: Market | None = None
    valuation_date: object = None
    workers: int | None = None

    def random(self, purpose: str) -> np.random.Generator:
        """A stream of its own for each purpose, so that no check's draws depend on another's."""
        return np.random.default_rng([self.seed, zlib.crc32(purpose.encode())])

    def seeds(self, purpose: str, count: int) -> list[int]:
        return self.random(purpose).integers(2**32, size=count).tolist()


CheckFunction = Callable[[Inputs], Iterable[Finding]]


@dataclass(frozen=True)
class Check:
    name: str
    title: str
    method: str
    function: CheckFunction
    needs_book: bool = False

    @property
    def group(self) -> str:
        return self.name.partition(".")[0]


CHECKS: dict[str, Check] = {}


def check(title: str, *, needs_book: bool = False) -> Callable[[CheckFunction], CheckFunction]:
    """Register a function as `module.function`. The report prints its docstring as the method."""

    def register(function: CheckFunction) -> CheckFunction:
        name = f"{function.__module__.rpartition('.')[2]}.{function.__name__}"
        method = " ".join((inspect.getdoc(function) or "").split())
        CHECKS[name] = Check(name, title, method, function, needs_book)
        return function

    return register


def available(has_book: bool) -> list[Check]:
    for module in pkgutil.iter_modules(checks.__path__):
        _load(module.name)
    usable = (each for each in CHECKS.values() if has_book or not each.needs_book)
    return sorted(usable, key=lambda each: each.group)


def select(among: list[Check], names: str | Sequence[str] | None) -> list[Check]:
    """The checks that have one of `names`, or are in a group that has. None stands for all."""
    if names is None:
        return among
    wanted = {names} if isinstance(names, str) else set(names)
    groups = sorted({each.group for each in among})
    unknown = wanted - {*groups, *(each.name for each in among)}
    require(
        bool(wanted) and not unknown,
        f"checks: {sorted(unknown, key=str)} names no check; choose among {', '.join(groups)}, "
        "or give a book to check a book",
    )
    return [each for each in among if wanted & {each.name, each.group}]


def _load(module: str) -> None:
    """A module that cannot be imported stands as one check, which fails by trying again."""
    name = f"{module}.import"
    try:
        import_module(f"{checks.__name__}.{module}")
        CHECKS.pop(name, None)
    except Exception:
        CHECKS[name] = Check(name, f"The checks in {module} load", "", _Import(module))


@dataclass(frozen=True)
class _Import:
    module: str

    def __call__(self, inputs: Inputs) -> Iterable[Finding]:
        import_module(f"{checks.__name__}.{self.module}")
        return ()
