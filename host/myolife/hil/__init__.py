"""Hardware in the loop: a recording, counted by the firmware on a real board. See docs/hil.md."""

from myolife.hil.player import play

__all__ = ["play"]
