"""The exact solver for a program that fits in memory.

Other packages use ``program`` to solve once, ``resolver`` to solve under many weights, and
``parametric`` to solve under other budgets. They also use the tolerances in ``ties`` and
``screening``. ``forest`` describes the solver's state and defines its terms.
"""
