"""The finite-difference reference's accuracy on random deals: python -m tests.references.measure"""

from contextlib import suppress
from dataclasses import replace
from time import process_time

import numpy as np

from pricer.contracts import Option
from pricer.references import closed_form, quantlib
from pricer.references import finite_differences as fd
from pricer.references.estimate import NotApplicable
from pricer.references.random_deals import draw


def funded_set(seed):
    deal, rng = draw(seed, "funded"), np.random.default_rng([seed, 1])
    others = (
        Option(
            str(rng.choice(["call", "put"])),
            100 * np.exp(deal.asset.vol * np.sqrt(deal.horizon) * rng.uniform(-1, 1)),
            deal.horizon * rng.choice([1, 0.5, 0.2]),
            rng.choice([-2, -1, 1]),
        )
        for _ in range(rng.integers(1, 4))
    )
    return replace(deal, legs=(*deal.legs, *others))


def formula(deal):
    return closed_form.value(deal, greeks=False)["base"]


def finer(deal):
    return fd.value(deal, prices=("ask",), tol=1e-10, grid=fd.Grid(37, 13, 8))["ask"]


def report(name, deals, tol, truth):
    rows = []
    for deal in deals:
        with suppress(NotApplicable):
            expected, started = truth(deal), process_time()
            found = fd.value(deal, prices=("ask",), tol=tol)
            error = abs(found["ask"] - expected)
            is_covered = error <= found.uncertainty["ask"]
            rows.append((error / deal.scale, is_covered, process_time() - started))
    errors, covered, seconds = np.transpose(rows)
    print(
        f"{name}: {len(rows)} deals, tol {tol:g}, worst error {errors.max():.1e}, "
        f"covered {covered.mean():.1%}, median {1e3 * np.median(seconds):.0f} ms"
    )


if __name__ == "__main__":
    seeds = range(500)
    report("European", (draw(s, "any_type", "curves", "shares") for s in seeds), 1e-8, formula)
    report("barrier", (draw(s, "any_type", "barrier") for s in seeds), 1e-8, formula)
    report("American", (draw(s, "american") for s in seeds), 1e-7, quantlib.qdfp)
    report("CEV", (draw(s, "cev", "any_type", "curves") for s in seeds), 1e-8, formula)
    report("local vol", (draw(s, "local_vol", "funded") for s in range(100)), 1e-7, finer)
    report("funded set", map(funded_set, range(100)), 1e-8, finer)
