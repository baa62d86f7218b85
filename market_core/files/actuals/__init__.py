"""What the files say really happened. A fault in it is a doubt, and never stops a reading.

``assembly`` imports ``logged`` for the bids' columns, ``reported`` for the budgets', and
``by_buyer`` to put them together.
"""
