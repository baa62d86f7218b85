"""Made-up logs with known click rates, written without the package's help."""

import numpy as np
import pandas as pd

RAW = (  # noqa: SIM905
    "bidid timestamp logtype ipinyouid useragent IP region city adexchange domain url urlid slotid "
    "slotwidth slotheight slotvisibility slotformat slotprice creative bidprice payprice keypage "
    "advertiser usertag"
).split()
TRAIN = ["click", "weekday", "hour", *RAW]
FILLERS = {
    "logtype": 1,
    "useragent": '"Mozilla/5.0 (compatible, 浏览器',
    "slotid": "9223372032561069219",
    "nconversation": 0,
}
TRUTH = pd.Series(
    {
        "intercept": -2.5,
        "exchange 2": 0.6,
        "exchange 3": -0.5,
        "region 15": 0.4,
        "region 106": -0.7,
        "tag 10006": 0.9,
        "tag 10063": -0.6,
        "tag 13042": 0.0,
    }
)


def simulated_log(n_rows, truth=TRUTH, advertiser="77", seed=0):
    """The column ``rate`` holds each row's true chance of a click."""
    rng = np.random.default_rng(seed)
    exchange = rng.choice([1, 2, 3], n_rows, p=[0.5, 0.3, 0.2])
    region = rng.choice([2, 15, 106], n_rows)
    tags = np.array(["10006", "10063", "13042"])
    has_tag = rng.random((n_rows, 3)) < [0.6, 0.4, 0.2]
    logit = (
        truth["intercept"]
        + np.array([0, truth["exchange 2"], truth["exchange 3"]])[exchange - 1]
        + truth["region 15"] * (region == 15)
        + truth["region 106"] * (region == 106)
        + has_tag @ truth[[f"tag {tag}" for tag in tags]].to_numpy()
    )
    rate = 1 / (1 + np.exp(-logit))
    return pd.DataFrame(
        {
            "bidid": [f"{advertiser}-{row:x}" for row in range(n_rows)],
            "click": (rng.random(n_rows) < rate).astype(int),
            "advertiser": advertiser,
            "adexchange": exchange,
            "region": region,
            "usertag": [",".join(tags[row]) or "null" for row in has_tag],
            "rate": rate,
        }
    )


def tab_text(log, columns, *, header=False, line_end="\n"):
    full = log.assign(nclick=2 * log.click)
    full = full.assign(**{name: FILLERS.get(name, "null") for name in columns if name not in full})
    lines = [columns] * header + full[columns].astype(str).to_numpy().tolist()
    return "".join("\t".join(line) + line_end for line in lines)


def click_rows(log):
    return log[log.click == 1].assign(logtype=2, usertag="null")


def write(path, content):
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def write_csv(path, log):
    return write(path, log.drop(columns="rate").to_csv(index=False))
