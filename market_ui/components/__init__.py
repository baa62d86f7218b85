"""What several pages draw: the frame, tables, widgets and downloads.

Any page may import every module here.
"""
