"""Pointing at targets: where they are, and when two of them fix no attitude."""
