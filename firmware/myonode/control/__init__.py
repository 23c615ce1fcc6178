"""The modes that drive a valve, and the life budget that limits them."""
