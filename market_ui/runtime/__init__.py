"""The server: each visitor's state, background jobs, limits and the launcher.

Pages and components may import all but ``start_up``.
"""
