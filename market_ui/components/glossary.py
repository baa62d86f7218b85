"""The words that the screens use, for a reader who has not met them."""

import streamlit as st

TERMS = {
    "Pacing": "The platform scales an advertiser's bids down so that its budget lasts.",
    "Pacing multiplier": "That scale. At 0.6 the advertiser is *paced*, and bids 60% of its "
    "value. At 1 it is *unpaced*.",
    "Value": "What an auction is worth to an advertiser: its bid before pacing.",
    "First-price auction": "The highest bid wins, and pays that bid.",
    "Floor price": "The lowest bid that can win.",
    "Equilibrium": "The multipliers at which every paced advertiser just spends its budget.",
    "Utility": "Budget ÷ multiplier: the value won, plus any leftover budget.",
    "Nash welfare": "The sum of budget × log utility. Only its changes mean much.",
    "Confidence interval": "A log is one sample of traffic. The interval says where the answer "
    "for all such traffic, its *long-run level*, lies.",
    "Draw": "The answer for one random reweighting, or *resample*, of the log's auctions. The "
    "*bootstrap* makes intervals from many draws.",
    "Standard error": "How far an estimate typically is from its long-run level.",
    "Borderline": "At the edge of its budget: paced in some draws and not in others. The paper "
    "says *degenerate* for one exactly at the edge.",
    "Thin": "Wins too few auctions, about 10 or fewer, for a precise answer.",
    "Cluster": "Auctions that belong together, such as one user's. They are resampled as one.",
    "Coverage": "How often intervals hold the truth. 95% intervals should do so 95% of the time.",
    "Drift": "A change in the market from one part of the log to another.",
    "Arm": "One side of an A/B test: the control or the treatment.",
    "Hessian": "How sharply each advertiser's spend answers each multiplier.",
    "Fisher market": "The same market, but every buyer spends all of its budget. Its multiplier "
    "is the *utility price*: what a unit of value costs that buyer.",
    "The paper": "Liao and Kroer (2024), on bootstrapping these markets.",
}


def glossary() -> None:
    with st.expander("Glossary"):
        st.markdown("\n\n".join(f"**{term}.** {meaning}" for term, meaning in TERMS.items()))
