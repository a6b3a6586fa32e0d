"""The parts of a run's report.

Each module here has `ORDER`, its place on the page, and `sections(run)`, which yields nothing
when the run has nothing for it to show.
"""
