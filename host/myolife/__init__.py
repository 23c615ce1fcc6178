"""Remaining life of pneumatic muscles and the robots built from them."""
