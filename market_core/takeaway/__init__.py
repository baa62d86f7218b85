"""Answers as files to hand on. Front ends import ``files``."""
