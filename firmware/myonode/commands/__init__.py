"""Commands from the host (docs/reference/messages.md), and the checks on what they carry."""


class Refused(Exception):
    pass


def whole(message: dict, key: str, default: "int | None" = None) -> int:
    value = message.get(key, default)
    if type(value) is not int or not 0 <= value < 1 << 62:
        raise Refused(key + " must be a whole number")
    return value
