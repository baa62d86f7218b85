"""The parts of the method "auto": its engines, and its corrections of the plain bootstrap.

``inference.resamples`` puts them together.
"""
