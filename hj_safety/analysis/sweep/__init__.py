"""Varies two numbers of a scene, and finds where each verdict holds.

`keys` finds a number by its key, and `axes` gives it a range. `grid` chooses the points to check,
`run` checks them, and `table` sums them up.
"""
