"""Helpers that know nothing of markets: errors, the formatting of numbers, and threads.

Every other package may import every module here.
"""
