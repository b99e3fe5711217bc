"""The best patches and corridors for a species' money."""
