"""Attitude laws, a module for each."""
