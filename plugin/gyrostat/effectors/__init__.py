"""Parts of the spacecraft that have a state of their own, a module for each."""
