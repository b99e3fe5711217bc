"""The fit in which visits miss the species and patches differ lastingly.

Each patch is a hidden two-state chain with its own pair of factors, which are integrated out on a grid.
`selection.fit_records` is the way in.
"""
