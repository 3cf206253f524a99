"""The model and two-asset columns. One that is filled for another model fails its row."""

from collections.abc import Callable
from functools import partial

import numpy as np

from pricer.book.cells import Cells
from pricer.book.coded import Coded
from pricer.book.columns import COLUMNS, HESTON, MODELS, SECOND_ASSET
from pricer.book.dynamics import Dynamics, Second
from pricer.book.market_data import MarketData
from pricer.contracts import ONE_ASSET_TYPES
from pricer.market.market import Underlying
from pricer.market.models import CEV, Heston, LocalVol

_BLACK_SCHOLES, _LOCAL_VOL, _CEV, _HESTON = range(len(MODELS))
_MENDS = {
    "spot2": "give the second asset's spot",
    "vol2": "give the second asset's vol",
    "correlation": "give that of the two assets, from -1 to 1",
}


class ModelColumns:
    """Reads each row's model, from its own cells first and then the Market's."""

    def __init__(self, cells: Cells, data: MarketData, types: np.ndarray) -> None:
        self.cells, self.data, self.types = cells, data, types
        self.models = cells.choice("model")
        self.is_pair = types >= len(ONE_ASSET_TYPES)

    @property
    def needs_vol(self) -> np.ndarray:
        return (self.models == _BLACK_SCHOLES) | (self.models == _CEV)

    @property
    def takes_strike_vol(self) -> np.ndarray:
        return (self.models == _BLACK_SCHOLES) & ~self.is_pair

    def dynamics(self) -> Dynamics:
        self._refuse_strays()
        model = Coded.constant(None, self.cells.length)
        for code, read in (
            (_LOCAL_VOL, self._local_vol),
            (_CEV, self._cev),
            (_HESTON, self._heston),
        ):
            if (rows := (self.models == code) & self.data.alive).any():
                model = read(rows).where(rows, model)
        lists_second = self.is_pair.any() or not self.cells.present.isdisjoint(SECOND_ASSET)
        return Dynamics(model, self._second(), self.data.each(_smile), bool(lists_second))

    def _local_vol(self, rows: np.ndarray) -> Coded:
        found = self.data.each(lambda underlying: underlying.local_vol or _smile(underlying))
        self.cells.notes.fail(
            rows & found.array(lambda model: model is None),
            lambda row: (
                f"model: local_vol needs a surface, and {self.data.lack(row)}; "
                "give a market from fit_surface, or one whose underlying has a local_vol"
            ),
        )
        return found

    def _cev(self, rows: np.ndarray) -> Coded:
        self.cells.require("cev_beta", "give the elasticity, where 1 is Black–Scholes", rows)
        return self._built(CEV, rows, self.cells.numbers(COLUMNS["cev_beta"]))

    def _heston(self, rows: np.ndarray) -> Coded:
        parameters = (
            self.data.number(name, partial(_heston_parameter, name), rows) for name in HESTON
        )
        return self._built(Heston, rows, *parameters)

    def _second(self) -> Coded:
        if not (rows := self.is_pair & self.data.alive).any():
            return Coded.constant(None, self.cells.length)
        for name, mend in _MENDS.items():
            self.cells.require(name, mend, rows)
        return self._built(Second, rows, *(self.cells.numbers(COLUMNS[n]) for n in SECOND_ASSET))

    def _built(self, make: Callable[..., object], rows: np.ndarray, *numbers: np.ndarray) -> Coded:
        """`make` of the numbers in each of `rows` that has them all, and None elsewhere."""
        complete = rows & ~np.isnan(numbers).any(axis=0)
        distinct = Coded.of_rows(complete, *(np.where(complete, each, 0.0) for each in numbers))
        return distinct.map(lambda row: make(*row[1:]) if row[0] else None)

    def _refuse_strays(self) -> None:
        cells, models = self.cells, self.models
        if cells.present.isdisjoint(("model", "cev_beta", *HESTON, *SECOND_ASSET)):
            return
        for code, names in ((_CEV, ("cev_beta",)), (_HESTON, HESTON)):
            for name in names:
                cells.notes.fail(
                    cells.filled(name) & (models != code) & (models >= 0),
                    f"{name}: only the model {MODELS[code]} takes it; blank it, or set model",
                )
        for name in SECOND_ASSET:
            # A yield of 0 is the default, and says no more than a blank.
            is_idle = name == "dividend_yield2" and cells.raw(name).array(lambda cell: cell == 0)
            cells.notes.fail(
                cells.filled(name) & ~(self.is_pair | is_idle) & (self.types >= 0),
                f"{name}: only an option on two assets takes it; blank it, or set type",
            )
        cells.notes.fail(
            self.is_pair & (models > _BLACK_SCHOLES),
            lambda row: f"model: {MODELS[models[row]]} is not offered on two assets; blank it",
        )
        for code in (_LOCAL_VOL, _HESTON):
            cells.notes.warn(
                cells.filled("vol") & (models == code),
                f"vol: it is not used, since {MODELS[code]} has vols of its own",
            )


def _smile(underlying: Underlying) -> LocalVol | None:
    return underlying.surface.local_vol() if underlying.surface else None


def _heston_parameter(column: str, underlying: Underlying) -> float | None:
    return getattr(underlying.heston, column.removeprefix("heston_"), None)
