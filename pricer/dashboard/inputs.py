"""The quote that the pages share: its widgets, its link, and the book that it stands for."""

from dataclasses import dataclass
from itertools import islice
from typing import Any

import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from pricer.contracts import ONE_ASSET_TYPES
from pricer.dashboard import chains, display, fields, legs
from pricer.dashboard.effort import Effort, effort_for
from pricer.dashboard.fields import FIELDS, Field, Values, is_single, spelled
from pricer.dashboard.units import counted, price_digits
from pricer.deal import Deal
from pricer.errors import InputError, require
from pricer.market.market import Market, Underlying
from pricer.pricing.strategy import deal_and_doubts

_OWN_LEGS = "legs"  # The text of legs that the user has edited, in the URL and in the state.
_SURFACE = "surface"  # The mark of an uploaded chain, in the URL and in the state.
_PRESET_SHAPE = ("strike", "width")


@dataclass(frozen=True)
class Quote:
    """`legs` is a book whose rows hold every term but a surface, which is in `market`."""

    legs: pd.DataFrame
    market: Market | None
    deal: Deal
    values: Values
    doubts: list[str]

    @property
    def effort(self) -> Effort:
        return effort_for(self.deal)

    @property
    def digits(self) -> int:
        return price_digits(self.effort.tol * self.deal.scale)

    @property
    def identity(self) -> tuple:
        return self.legs.to_csv(), self.market


def read_link() -> None:
    """Start a session from its URL. What cannot be read is left blank, and never guessed."""
    if "link_read" in st.session_state:
        return
    st.session_state["link_read"] = True
    st.session_state[_OWN_LEGS] = st.query_params.get(_OWN_LEGS)
    st.session_state[_SURFACE] = st.query_params.get(_SURFACE)
    st.session_state["editors"] = 0
    st.session_state["unread"] = unread = {}
    st.session_state["values"] = values = {}
    for key, field in FIELDS.items():
        text = st.query_params.get(key)
        try:
            values[key] = field.initial() if text is None else field.parse(text)
        except ValueError:
            values[key], unread[key] = None, text


def fill_in(values: Values) -> None:
    """Set some of the quote's inputs from another page."""
    st.session_state["values"].update(values)
    for key in values:
        st.session_state["unread"].pop(key, None)


def ask_for_quote(*, edit_legs: bool = False) -> Quote:
    """Draw the inputs and the headline, and keep the URL in step. Raises on bad input."""
    values = st.session_state["values"]
    with st.sidebar:
        for title, group in fields.GROUPS.items():
            _draw_group(title, group, values)
    _write_link(values)
    headline = st.empty()
    cells = _cells(values)
    if is_single(values):
        book = pd.DataFrame([cells]).assign(quantity=1.0)
    else:
        table = _legs_editor(values) if edit_legs else _legs(values)
        _write_link(values)
        own = legs.checked(table, values["expiry"])
        book = own.assign(**{name: cell for name, cell in cells.items() if name not in own})
    require(
        bool((pd.to_datetime(book["expiry"]) >= pd.Timestamp(values["valuation_date"])).all()),
        "Expiry: it is before the valuation date; give a later one",
    )
    with headline:
        display.headline(*_describe(values, book))
    market = None
    if fields.model_of(values) == "local_vol":
        book, market = book.assign(underlying=_SURFACE), _market_with_surface(values["spot"])
    try:
        deal, doubts = deal_and_doubts(book, market)
    except InputError as error:
        raise InputError(display.without_rows(str(error))) from None
    return Quote(book, market, deal, dict(values), doubts)


def _market_with_surface(spot: float) -> Market:
    """A link cannot hold a surface, so one that was made on another is not priced unasked."""
    state, fitted = st.session_state, chains.current()
    if state[_SURFACE] not in (None, fitted.mark):
        st.button(
            "Price on the Smile page's surface", on_click=state.update, args=({_SURFACE: None},)
        )
        raise InputError(
            "Model: this link was priced on an uploaded chain; load the same file, with the same "
            "inputs, on the Smile page"
        )
    state[_SURFACE] = None
    display.aside(
        f"Local vol from the Smile page's surface ({fitted.name}), laid over this spot by "
        "moneyness. The rate and the dividends are those on the left."
    )
    surface = fitted.fit.surface.at_spot(spot)
    return Market(underlyings={_SURFACE: Underlying(surface=surface)})


def _draw_group(title: str, group: tuple[Field, ...], values: dict[str, Any]) -> None:
    if not any(field.shown(values) for field in group):
        return
    place: DeltaGenerator
    if title in fields.FOLDED:
        is_used = any(values[field.key] != field.default for field in group)
        place = st.expander(title, expanded=st.session_state.setdefault(f"open {title}", is_used))
    else:
        place = st.container()
        place.markdown(f"**{title}**")
    shown = (field for field in group if field.shown(values))
    while first := next(shown, None):
        left, right = place.columns(2)
        with left:
            _draw(first, values)
        for second in islice(shown, 1):
            with right:
                _draw(second, values)


def _draw(field: Field, values: dict[str, Any]) -> None:
    """Streamlit forgets a widget that is not drawn, so `values` is the record."""
    st.session_state[field.key] = values[field.key]
    common: dict[str, Any] = {"key": field.key, "help": field.help}
    common |= {"on_change": _record, "args": (field.key,)}
    common["disabled"] = field.key in _PRESET_SHAPE and _has_own_legs()
    if field.choices:
        st.selectbox(field.title, field.choices, None, spelled, **common)
    elif field.kind == "date":
        days = fields.FIRST_DAY, fields.LAST_DAY
        st.date_input(field.title, None, *days, format="YYYY-MM-DD", **common)
    elif field.kind == "text":
        st.text_input(field.title, placeholder="None", **common)
    elif field.kind == "count":
        st.number_input(field.title, value=None, step=1, **common)
    else:
        st.number_input(field.title, value=None, step=float(field.step), format="%g", **common)


def _record(key: str) -> None:
    values = st.session_state["values"]
    level = fields.at_the_money(values)
    values[key] = st.session_state[key]
    if key in ("type", "product") and values["strike"] == level:  # A spread's money is near 0.
        values["strike"] = fields.at_the_money(values)
    st.session_state["unread"].pop(key, None)
    if key == "product":
        _drop_own_legs()


def _has_own_legs() -> bool:
    return not is_single(st.session_state["values"]) and st.session_state[_OWN_LEGS] is not None


def _drop_own_legs() -> None:
    st.session_state[_OWN_LEGS] = None
    st.session_state["editors"] += 1  # A new key, so that the editor forgets its changes.


def _write_link(values: Values) -> None:
    """Every input but those left at nothing, so that a link outlives a change of defaults."""
    link = {
        field.key: _link_text(values[field.key])
        for field in fields.shown_fields(values)
        if field.kind == "date" or field.default or values[field.key] != field.default
    } | st.session_state["unread"]
    if _has_own_legs():
        link[_OWN_LEGS] = st.session_state[_OWN_LEGS]
    if fields.model_of(values) == "local_vol" and (
        mark := st.session_state[_SURFACE] or chains.mark()
    ):
        link[_SURFACE] = mark
    if link != st.query_params.to_dict():
        st.query_params.from_dict(link)


def _link_text(value: object) -> str:
    return "" if value is None else f"{value:.15g}" if isinstance(value, float) else str(value)


def _cells(values: Values) -> dict[str, Any]:
    shown, unread = fields.shown_fields(values), st.session_state["unread"]
    for field in shown:
        if text := unread.get(field.key):
            raise InputError(f"{field.title}: the link's {text[:80]!r} cannot be used; fill it in")
    cells = {field.column: field.cell(values) for field in shown}
    return {column: cell for column, cell in cells.items() if column and cell is not None}


def _legs(values: Values) -> pd.DataFrame:
    if (own := st.session_state[_OWN_LEGS]) is not None:
        return legs.from_text(own)
    terms = values["strike"], values["width"] or 0.0, values["valuation_date"], values["expiry"]
    return legs.preset(values["product"], *terms)


def _legs_editor(values: Values) -> pd.DataFrame:
    """The editor holds changes to the table that it started from, which must then stay as it is."""
    with st.container():
        if had_own := _has_own_legs():
            st.button("Back to the preset", key="preset", on_click=_drop_own_legs, type="tertiary")
    state, current = st.session_state, _legs(values)
    start = state.get("editor_start")
    if start is None or not had_own or _editor_key(start) not in state:
        start = state["editor_start"] = current
    columns = st.column_config
    edited = st.data_editor(
        start,
        key=_editor_key(start),
        num_rows="dynamic",
        hide_index=True,
        row_height=28,
        placeholder="",
        column_config={
            "quantity": columns.NumberColumn("Quantity (negative is short)", default=1.0),
            "type": columns.SelectboxColumn("Type", options=ONE_ASSET_TYPES, default="call"),
            "strike": columns.NumberColumn("Strike", default=values["strike"]),
            "expiry": columns.DateColumn("Own expiry, if any", format="YYYY-MM-DD"),
        },
    )
    if (text := legs.to_text(edited)) != legs.to_text(current):
        state[_OWN_LEGS] = text
        if not had_own:
            st.rerun()  # The sidebar was drawn for the preset.
    return _legs(values)


def _editor_key(start: pd.DataFrame) -> str:
    return f"editor {st.session_state['editors']} {legs.to_text(start)}"


def _describe(values: Values, book: pd.DataFrame) -> tuple[str, str]:
    last = pd.to_datetime(book["expiry"]).max().date()
    when = f"{last:%d %b %Y} · {counted((last - values['valuation_date']).days, 'day')}"
    if (model := fields.model_of(values)) not in (None, "black_scholes"):
        when += f" · {spelled(str(model))}"
    if not is_single(values):
        name = "Own strategy" if st.session_state[_OWN_LEGS] else spelled(values["product"])
        held = ", ".join(
            f"{leg.quantity:+g} × {leg.strike:g} {spelled(leg.type).lower()}"
            for leg in book.itertuples()
        )
        return name, f"{held} · {when}"
    title = f"{spelled(values['exercise'])} {values['strike']:g} {spelled(values['type']).lower()}"
    if "barrier" in book:
        title += f", {spelled(values['barrier_type']).lower()} at {values['barrier']:g}"
    return title, when
