"""Simulated markets.

Others import ``synthetic``, and the names that ``ipinyou`` lists.
"""
