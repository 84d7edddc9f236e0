"""What both HTML reports are made of: their templates, their style, and the player of a moment."""
