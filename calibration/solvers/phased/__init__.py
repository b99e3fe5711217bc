"""Models whose rates change at set times, as when work starts late or wears off."""
