"""From named columns to a checked study."""
