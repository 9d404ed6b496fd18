import pandas as pd

from dashboard.tables import as_csv, as_html


def test_no_cell_or_heading_of_a_download_is_a_formula():
    lines = as_csv(pd.DataFrame({"=note": ["=1+1"]})).splitlines()
    assert not any(line.startswith("=") for line in lines)


def test_a_download_has_values_and_errors_as_numbers():
    data = pd.DataFrame({"tie": ["a", "b", "c"], "ε_y": ["-12.02 ± 2.17", "", "1,200"]})
    assert as_csv(data).splitlines() == ["tie,ε_y,ε_y error", "a,-12.02,2.17", "b,,", "c,1200.0,"]


def test_a_users_text_is_not_markup():
    html = as_html(["<b>", "value"], [["<img src=x>", "39 ± 48"]], marked=[0])
    assert "<img" not in html
    assert "<b>" not in html
    assert '<td class="number">39 ± 48</td>' in html
