"""Steering, planning and judging the gimbals of a cluster of CMGs."""
