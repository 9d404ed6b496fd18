import pytest

from solver.results.symbols import meaning, symbol


@pytest.mark.parametrize(
    ("name", "written"),
    [
        ("eps_x", "ε_x"),
        ("delta_obliquity_rate", "dΔε/dt"),
        ("k_1", "k (Ceres)"),
        ("gm_433", "GM (433)"),
        ("station_089_omega_z", "ω_z (station 089)"),
        ("k_old_eps_x", "ε_x (k old)"),
        ("dk_fast", "Δk (fast)"),
        ("bending", "(1 + γ)/2"),
    ],
)
def test_a_parameter_has_a_symbol_and_a_meaning(name, written):
    assert symbol(name, {"1": "Ceres"}) == written
    assert meaning(name)


def test_a_name_that_the_user_made_up_stays():
    assert (symbol("pulkovo"), meaning("pulkovo")) == ("pulkovo", "")
