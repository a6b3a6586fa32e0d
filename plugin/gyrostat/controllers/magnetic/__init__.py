"""What the controllers that drive magnetorquers are built from."""
