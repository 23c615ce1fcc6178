"""Device configs, and putting them on a board."""
