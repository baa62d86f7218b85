"""The methods of Liao and Kroer (2024).

Other packages import ``methods``, ``region`` and ``limit_law``.
"""
