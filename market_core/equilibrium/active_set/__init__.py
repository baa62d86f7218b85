"""The exact solver for a program that fits in memory.

Others import ``program`` to solve once, ``resolver`` to solve under many weights, and the
tolerances of ``ties`` and ``screening``. The forest and its pivots stay inside.
"""
