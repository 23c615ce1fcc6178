"""One module for each bench, with `configure(parser)` and `measure(args)`."""
