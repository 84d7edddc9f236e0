"""Follows an escape, and hands the car back to its driver."""
