"""A Fisher market's pages say who gets what, and speak of buyers and items."""

import re

import pandas as pd

from tests.equilibrium.test_allocation import ESTATE

OF_AUCTIONS = re.compile(
    r".{0,9}\b(bids?(?!\.csv)|advertisers?|(?<!First-price )auctions?|revenue|(un)?paced)\b.{0,30}",
    re.I,
)


def test_an_estate_from_its_file_to_each_page(visitor, tmp_path):
    (path := tmp_path / "estate.csv").write_text(ESTATE.replace("name", ""))
    visitor.open("?model=lfm")
    visitor.click("Upload")
    visitor.upload("Values", path)
    visitor.sees("If its rows are the buyers")
    assert visitor.app.main.selectbox[0].label == "Layout"  # at the top, beside the doubt
    seen = [visitor.text]
    visitor.select("Layout", "Buyers in rows")
    visitor.sees("5 items and 3 buyers")
    seen.append(visitor.text)
    visitor.fill("Share of the traffic", 100)

    visitor.go_to("Equilibrium")
    visitor.sees("Ben gets sofa at 0.571 and bike at 0.429. Cleo gets laptop at 1.00.")
    assert sum(sum(trace["x"]) for trace in visitor.chart("allocation")) == 3
    assert len(pd.read_csv(visitor.download("Download allocation"))) == 5
    seen.append(visitor.text)
    visitor.go_to("Campaign")
    assert list(pd.read_csv(visitor.download("Download allocation"))["item"]) == [
        "piano",
        "painting",
    ]
    seen.append(visitor.text)
    for page, *views in (
        ("Intervals", "Segments", "Forecast"),
        ("What-if", "Sweep", "A/B test", "One log with an arm column", "Scenario"),
        ("Diagnostics", "Drift"),
    ):
        visitor.go_to(page)
        seen.append(visitor.text)
        for view in views:
            visitor.click(view)
            seen.append(visitor.text)
    visitor.go_to("What-if")
    visitor.fill("Change for these", 20)
    seen.append(visitor.text)
    assert {found[0] for text in seen for found in OF_AUCTIONS.finditer(text)} == set()
