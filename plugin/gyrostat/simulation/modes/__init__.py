"""Missions: which mode is flown when, and the slews that join one to the next."""
