"""The Streamlit application, and the charts that it shares with `frametie reproduce`."""
