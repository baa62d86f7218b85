"""The method "auto": a bootstrap with guards for borderline and thin buyers.

Others import ``auto`` and ``flags``.
"""
