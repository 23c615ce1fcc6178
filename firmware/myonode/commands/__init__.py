"""Commands from the host (docs/messages.md)."""
