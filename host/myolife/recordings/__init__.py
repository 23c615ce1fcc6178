"""The one reader for recordings and tables, as people really save them.

`formats.open_source` turns any file into a `Source`: named columns that come in blocks. On it stand
`recording` (time and a profile's two inputs), `signal` (one column) and `table` (cells by name).
"""
