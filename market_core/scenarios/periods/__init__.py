"""Why revenue moved between two periods.

``pairs`` matches the periods' days. ``chain`` splits the change on one pair of days into its
causes, with the solves that ``responses`` provides. ``uncertainty`` gives the intervals, and
``caveats`` the checks, notes and warnings. ``explain`` runs them all, and returns a ``result``.
"""
