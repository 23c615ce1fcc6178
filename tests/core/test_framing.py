import random

from myocore import framing

FRAME = framing.pack(framing.PIECE, (1, 2**30), bytes(range(256)))


def test_a_frame_is_one_printable_python_comment():
    assert FRAME.startswith(b"#")
    assert FRAME.endswith(b"\n")
    assert FRAME[:-1].decode("ascii").isprintable()


def test_a_frame_is_found_after_console_text_and_before_a_carriage_return():
    kind, body = framing.unpack(b">>> # soft reboot \xff" + FRAME.replace(b"\n", b"\r\n"))
    assert kind == framing.PIECE
    assert framing.fields(body, 2) == (1, 2**30, bytes(range(256)))


def test_no_changed_or_lost_byte_gives_another_frame():
    allowed = {framing.unpack(FRAME), (0, b"")}  # base64 has a few spare bits
    for at in range(len(FRAME)):
        assert framing.unpack(FRAME[:at] + FRAME[at + 1 :]) in allowed
        for bit in range(8):
            changed = bytes([FRAME[at] ^ 1 << bit])
            assert framing.unpack(FRAME[:at] + changed + FRAME[at + 1 :]) in allowed


def test_noise_is_no_frame():
    noise = random.Random(0)
    for size in range(300):
        assert framing.unpack(b"#" + noise.randbytes(size)) == (0, b"")


def test_another_version_is_no_frame(monkeypatch):
    monkeypatch.setattr(framing, "VERSION", 2)
    assert framing.unpack(FRAME) == (0, b"")
