"""The sizes past which input is refused. docs/limits.md gives the reasons."""

MAX_TOML_BYTES = 4 * 2**20
MAX_FILE_BYTES = 256 * 2**20  # after decompression too
MAX_CATALOGUE_BYTES = 128 * 2**20  # of TLEs or OMMs
MAX_NESTING = 32
MAX_MAGNITUDE = 1e30  # of any value in SI, so that its square and cube stay finite
MAX_FACETS = 10_000
MAX_ACTUATORS = 64  # of each kind
MAX_DURATION = 30 * 365.25 * 86400
MAX_STEPS = 2_000_000_000
MAX_ROWS = 5_000_000
MAX_RUNS = 1_000_000
MAX_KNOTS = 20_000_000
MAX_MESHES = 32
MAX_TRIANGLES = 500_000  # in all the meshes together
MAX_MESH_BYTES = 128 * 2**20
MAX_MESH_SIZE = 1000.0  # m
