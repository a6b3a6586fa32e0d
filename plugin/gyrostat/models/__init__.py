"""Force and torque models, a module for each."""
