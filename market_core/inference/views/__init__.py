"""The default method's intervals for segments of the traffic, such as one device or one day.

Other packages import ``segments`` and ``levels``.
"""
