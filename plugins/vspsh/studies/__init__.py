"""Loops over many days."""
