"""Writes answers as files to share: reports, workbooks and zips. Front ends import ``files``."""
