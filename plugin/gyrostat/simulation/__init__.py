"""Setting up a scenario, and simulating it window by window."""
