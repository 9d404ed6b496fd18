"""Altair charts. They take numbers and know nothing of Streamlit."""
