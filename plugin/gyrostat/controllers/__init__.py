"""Controllers, a module for each."""
