"""The record of an intervention: all that the monitor was told and asked, around that time.

| Module       | Job                                                        |
|--------------|------------------------------------------------------------|
| `calls.py`   | What a record holds, and under which topics                |
| `window.py`  | Keeps the last seconds, and says when a record is complete |
| `folder.py`  | Writes records as MCAP files, within a budget of disk      |
| `replay.py`  | Makes the same calls again, on a new monitor               |
"""
