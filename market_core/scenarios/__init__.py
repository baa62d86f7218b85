"""What-if scenarios, sweeps and A/B comparisons.

Front ends import ``analysis``, which runs one and is the settings file, and the modules of the
public names.
"""
