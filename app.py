"""`streamlit run app.py` starts the dashboard from a checkout."""

from pricer.dashboard.shell import show

show()
