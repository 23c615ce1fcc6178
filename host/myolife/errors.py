"""The one exception that users are meant to see."""


class InputError(ValueError):
    """Bad input. The message names the file, the place and the cause; the CLI exits with 2."""
