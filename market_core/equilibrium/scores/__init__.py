"""Markets that rank bids by bid × quality score, while each winner pays its own bid.

``auctions`` holds the bids and checks an answer against that definition. ``smoothing`` finds the
equilibrium from smoothed ``shares``. ``equivalent`` restates it as an ordinary one, for inference.
"""
