"""Reads simulators' logs, each format into the one `Log` of `log.py`."""
