"""A finished run, its figures and its verdict."""
