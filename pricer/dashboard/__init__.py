"""The Streamlit dashboard. Its pages, in `views`, hold no numerics."""
