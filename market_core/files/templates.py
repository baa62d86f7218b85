"""Example files of one small market, which users can download and fill in."""

TEMPLATES = {
    "bids_long.csv": """\
auction_id,advertiser,value
a1,acme,1.20
a1,bolt,0.90
a2,bolt,1.50
a2,cora,1.10
a3,acme,0.80
a3,cora,0.70
""",
    "bids_wide.csv": """\
auction_id,acme,bolt,cora
a1,1.20,0.90,
a2,,1.50,1.10
a3,0.80,,0.70
""",
    "budgets.csv": """\
advertiser,budget
acme,1.00
bolt,1.25
cora,5.00
""",
}
