"""Why a plan is as it is, and how far to trust it."""
