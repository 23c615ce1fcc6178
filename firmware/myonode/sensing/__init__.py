"""From the raw readings in the ring to levels that can be believed, and to the counter."""
