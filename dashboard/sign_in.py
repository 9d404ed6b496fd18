"""The form by which a visitor signs in, and the cookie that lets a reload or a new tab stay in."""

import streamlit as st

from dashboard import widgets
from dashboard.connection import TOKEN, archive, visits
from frametie import FrametieError


def is_signed_in() -> bool:
    known = st.session_state.get(TOKEN)
    visit = visits().find(known or st.context.cookies.get(_cookie()))
    if known and not visit:
        st.session_state.clear()  # nothing of theirs is left for the next to sign in here
    if visit:
        st.session_state[TOKEN] = visit.token
    return visit is not None


def ask() -> None:
    with st.columns([1, 2, 1])[1]:
        st.subheader("Sign in to frametie", anchor=False)
        with st.form("sign in"):
            st.text_input("Name", key="sign-in name", autocomplete="username")
            st.text_input(
                "Password", type="password", key="sign-in password", autocomplete="current-password"
            )
            st.form_submit_button("Sign in", type="primary", on_click=_try)
        st.caption("These are the name and password of your user on the archive's database.")
        if fault := st.session_state.pop("sign-in fault", None):
            widgets.message("error", fault)


def show_who() -> None:
    rights = archive().roles.mine()
    with st.container(horizontal=True, horizontal_alignment="right", vertical_alignment="center"):
        st.text(f"Signed in as {rights.user} ({rights.role})")
        st.button("Sign out", type="tertiary", on_click=_sign_out)
        # Streamlit cannot set a cookie itself. This one ends when the browser is closed.
        cookie = f"{_cookie()}={st.session_state[TOKEN]}; Path=/; SameSite=Strict"
        secure = '(location.protocol === "https:" ? "; Secure" : "")'
        script = f'<script>document.cookie = "{cookie}" + {secure}</script>'
        st.html(script, width="content", unsafe_allow_javascript=True)


def _try() -> None:
    name, password = st.session_state["sign-in name"].strip(), st.session_state["sign-in password"]
    st.session_state["sign-in password"] = ""
    try:
        st.session_state[TOKEN] = visits().sign_in(name, password, st.context.ip_address).token
    except FrametieError as error:
        st.session_state["sign-in fault"] = str(error)


def _sign_out() -> None:
    visits().sign_out(st.session_state[TOKEN])
    st.query_params.clear()


def _cookie() -> str:
    """A browser shares cookies between the ports of a host, and so between its dashboards."""
    return f"frametie-{st.get_option('server.port')}"
