import os

from hypothesis import HealthCheck, settings

# Tests run in parallel already, and threads within each would only fight for the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# A JVM that lives for a few tests never repays its optimising compiler.
os.environ.setdefault("JAVA_TOOL_OPTIONS", "-XX:TieredStopAtLevel=1")

# The first example of a test may wait for the compiler.
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
