"""What-if scenarios, sweeps, A/B tests, and explanations of a change between two periods.

Front ends import only the modules that define public names, such as ``what_if`` and ``sweep``.
"""
