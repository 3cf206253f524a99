"""Results kept from one redraw to the next, for one user.

`st.cache_data` is shared between users and hashes only a sample of a large frame, so it could
serve an edited trade its old price. Here the caller names everything that a result depends on.
"""

from collections.abc import Callable, Hashable
from typing import TypeVar

import streamlit as st

T = TypeVar("T")


def remembered(name: str, depends_on: Hashable, work: Callable[[], T]) -> T:
    """The result of `work`, which is done again when `depends_on` changes."""
    kept = st.session_state.setdefault("remembered", {})
    if name not in kept or kept[name][0] != depends_on:
        kept.pop(name, None)
        kept[name] = depends_on, work()
    return kept[name][1]
