"""How finely a quote is priced and charted, so that its page stays lively under every model."""

from dataclasses import dataclass, replace

import streamlit as st

from pricer.dashboard.units import power_of_ten
from pricer.deal import Deal
from pricer.market.models import CEV, Heston, LocalVol
from pricer.pricing.one_factor.timeline import is_path_dependent


@dataclass(frozen=True)
class Effort:
    """A chart has so many `spots`, and a map so many `times` too."""

    tol: float
    chart_tol: float
    spots: int
    times: int
    grid_reference: bool = True  # QuantLib may need a slow grid, so its Greeks are not asked for.
    charts_wait: bool = False

    @property
    def in_words(self) -> str:
        return (
            f"Prices are to {power_of_ten(self.tol)} of spot. To keep the page quick, charts are "
            f"to {power_of_ten(self.chart_tol)}, on {self.spots} spots."
        )

    def wants_charts(self) -> bool:
        label = "Draw the charts, which take several seconds for this contract"
        return not self.charts_wait or st.toggle(label, key="charts", persist_state="session")


_SLOW = Effort(1e-4, 1e-3, 7, 3, charts_wait=True)


def effort_for(deal: Deal) -> Effort:
    model, is_exotic = deal.asset.model, any(map(is_path_dependent, deal.legs))
    if deal.second:
        return Effort(1e-5, 1e-3, 7, 4) if is_exotic else Effort(1e-6, 1e-4, 15, 6)
    if isinstance(model, Heston):
        is_switching = len(deal.legs) > 1
        return _SLOW if is_exotic else Effort(1e-5, 1e-3, 13, 4, False, charts_wait=is_switching)
    if isinstance(model, LocalVol):
        # Each new spot on a chart costs a new table of the local vol.
        return _SLOW if is_exotic else replace(_SLOW, tol=1e-5)
    if isinstance(model, CEV):
        return Effort(1e-6, 1e-4, 21, 8)
    return Effort(1e-6, 1e-4, 25 if is_exotic else 41, 12, grid_reference=False)
