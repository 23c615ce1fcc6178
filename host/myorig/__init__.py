"""Boards that stand in for hardware, so that the real firmware runs on a desk. MicroPython code."""
