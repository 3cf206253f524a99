"""The script that `pricer dashboard` hands to Streamlit."""

from pricer.dashboard.shell import show

show()
