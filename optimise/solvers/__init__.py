"""Which allocation is best."""
