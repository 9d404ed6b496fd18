"""What an archive without runs offers."""

import streamlit as st

from dashboard.connection import archive, may


def offer_demo() -> None:
    if not may("curate"):  # the demo loads files
        st.markdown("**This archive has no solution yet.** A curator can run the demo.")
        return
    with st.container(border=True):
        st.markdown(
            "**This archive has no solution yet.** The demo loads the Hipparcos and Nikolaev "
            "observations and solves Table 8, variant IV of Batrakov et al. 1999. If they cannot "
            "be had, it solves a campaign that is labelled as simulated."
        )
        if st.button("Run the demo", type="primary"):
            with st.spinner("Running the demo. The first time takes about half a minute."):
                line = st.empty()
                archive().demo(progress=lambda message, _: line.text(message))
            st.session_state.pop("runs", None)
            st.query_params.clear()
            st.rerun()
