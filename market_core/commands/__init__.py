"""The subcommands of ``pacebound``, which turn flags into questions and write the answers.

They hold no mathematics. Only ``cli`` imports them.
"""
