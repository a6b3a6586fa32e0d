"""Orbit sources that need no host."""
