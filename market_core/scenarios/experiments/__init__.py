"""Budget-split experiments: planning their size, reading their arms, and comparing the arms.

Other packages import ``planning``, ``arms`` and ``compare``.
"""
