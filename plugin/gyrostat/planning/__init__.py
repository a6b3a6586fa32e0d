"""Planning that needs no closed loop."""
