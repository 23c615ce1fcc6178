"""Trips: what raises them, and what keeps them."""
