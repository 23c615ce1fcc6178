"""The MicroPython firmware: sampling, valves, safety, saved state and uplink."""
