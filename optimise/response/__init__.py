"""What money does to a species."""
