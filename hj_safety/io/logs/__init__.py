"""Reads simulators' logs, each format into the one `Log` of `log.py`.

Start at `reading.py`. Each format gives the `Contents` of `states.py`, which are then vetted, made
into tracks and placed on their map in one way.
"""
