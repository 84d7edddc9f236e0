"""Replays many drives, side by side and resumably, and sums them up."""
