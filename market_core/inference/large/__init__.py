"""Bootstrap draws for a large log, made without solving the whole log again for each draw.

docs/methods/large-logs.md gives the formulas.
"""
