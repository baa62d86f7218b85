"""Read what the files say really happened, such as each advertiser's spend.

A fault in these figures becomes a warning, and does not stop the reading.

``assembly`` imports ``logged`` for the columns of the bids file, ``reported`` for those of the
budgets file, and ``by_buyer`` to put them together.
"""
