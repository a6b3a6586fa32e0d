"""What a mesh costs to set up and at each step, with about 100 and 100 000 triangles.

Usage: python benchmarks/meshes.py
"""

import tempfile
import time
from pathlib import Path

import numpy as np
import trimesh

import gyrostat

ROUNDS = 9
CASES = Path(__file__).parents[1] / "tests" / "cases"
CASE = gyrostat.load(CASES / "mesh.toml").replace(duration="5 d", step=1, output_step="1 h")


def seconds(work):
    began = time.process_time()
    work()
    return time.process_time() - began


def with_finer_mesh(halvings, folder):
    """Return the case with each triangle cut in four so many times, and say what it took."""
    shape, file = trimesh.load(CASES / "mesh.obj", force="mesh"), folder / f"{halvings}.stl"
    for _ in range(halvings):
        shape = shape.subdivide()
    shape.export(file)
    began = time.process_time()
    craft = CASE.spacecraft.replace(meshes=[CASE.spacecraft.meshes[0].replace(file=file)])
    craft.geometry.for_radiation()
    print(f"{len(shape.faces)} triangles: set up in {time.process_time() - began:.1f} s")
    return CASE.replace(spacecraft=craft)


def main():
    box = CASE.replace(spacecraft=CASE.spacecraft.replace(meshes=[], box={"size": [1, 1, 1.2]}))
    CASE.run()  # loads the kernels
    with tempfile.TemporaryDirectory() as folder:
        scenarios = [box, *(with_finer_mesh(halvings, Path(folder)) for halvings in (1, 6))]
        # They take turns, so that a machine whose speed drifts slows all alike.
        rounds = [[seconds(scenario.run) for scenario in scenarios] for _ in range(ROUNDS)]
    facets, few, many = np.min(rounds, axis=0)
    print(f"A step with the many triangles takes {many / few:.2f} times as long as with the few,")
    print(f"and {many / facets:.2f} times as long as with six facets.")


if __name__ == "__main__":
    main()
