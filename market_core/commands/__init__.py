"""The subcommands of ``pacebound``: flags in, tables out, and no mathematics.

Only ``cli`` imports them.
"""
