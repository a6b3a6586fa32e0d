"""What turns the sensors' readings into the motion that is known, a module for each."""
