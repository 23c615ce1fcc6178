"""The valves, and the interrupt that can shut them."""
