"""The workspace file: a zip of JSON and Parquet, which holds nothing that is run on opening.

``manifest`` is the JSON, ``tables`` turns a market into Parquet, and ``archive`` is the zip.
"""
