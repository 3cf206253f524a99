"""One script a page. Streamlit would take a folder named `pages` for its own navigation."""
