"""Every kind of drive as the tracks that an analysis takes.

| Module        | Job                                                                 |
|---------------|---------------------------------------------------------------------|
| `reading.py`  | Chooses by the kind of drive, and gathers what the user should know |
| `scenario.py` | The tracks of a CommonRoad scenario                                 |
| `listings.py` | The lists of obstacles in a bag, a record or a `.jsonl`             |
| `joining.py`  | Joins such lists into tracks                                        |
"""
