"""What the laws `darboux-slew`, `spline-route`, `imaging` and `sequence` are built from."""
