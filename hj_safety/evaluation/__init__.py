"""Replays recorded drives through the monitor, and sums them up."""
