"""Stands between a driver and the car: limits a command, follows an escape, and hands back."""
