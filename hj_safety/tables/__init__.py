"""Scenario classes, their value and minimal-time tables, and the database that holds them."""
