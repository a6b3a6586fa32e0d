"""Reading and checking what users give: options, units, times, text files and tables."""
