"""The surface and the Heston parameters of a market file, from TOML and back."""

from dataclasses import asdict, fields
from typing import Any

from pricer.errors import require
from pricer.io.market_values import check_keys
from pricer.market.models import Heston
from pricer.market.quotes import about, as_number
from pricer.market.smile import Smile
from pricer.market.surface import Surface


def read_surface(table: Any) -> Surface:
    given = _all_fields(table, Surface)
    require(isinstance(given["smiles"], list), "smiles: give a list of tables, one an expiry")
    smiles = []
    for number, smile in enumerate(given["smiles"], start=1):
        with about(f"smile {number}"):
            smiles.append(Smile(**_all_fields(smile, Smile)))
    return Surface(given["spot"], tuple(smiles))


def read_heston(table: Any) -> Heston:
    parameters = {}
    for name, value in _all_fields(table, Heston).items():
        with about(name):
            parameters[name] = as_number(value)
    return Heston(**parameters)


def write_model(model: Surface | Heston) -> dict[str, Any]:
    return asdict(model)


def _all_fields(table: Any, kind: type[Surface | Smile | Heston]) -> dict[str, Any]:
    names = tuple(field.name for field in fields(kind))
    given = check_keys(table, names)
    for name in names:
        require(name in given, f"{name}: it is missing; give all of {', '.join(names)}")
    return given
