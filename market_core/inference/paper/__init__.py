"""The methods of Liao and Kroer (2024).

Others import ``methods``, ``region`` and ``limit_law``.
"""
