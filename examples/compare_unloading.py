"""Plain Sun pointing, the paper's law, the optimal one and the bound, on one plot."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import gyrostat
from gyrostat.planning.unloading import unloading_bound

scenario = gyrostat.load(Path(__file__).with_name("heo.toml")).replace(duration="80 d", step="5 s")
laws = {
    "plain Sun pointing": "sun-pointing",
    "the paper's law": gyrostat.law("sun-desat", method="approximate"),
    "optimal": gyrostat.law("sun-desat", method="optimal"),
}
figure = Figure(figsize=(7, 3.6), layout="constrained")
axes = figure.subplots()
for label, law in laws.items():
    run = scenario.replace(attitude=law).run()
    momentum = np.linalg.norm(run.total_momentum, axis=1)
    axes.plot(run.t / 86400, momentum, label=label)
    unloaded = run.t[momentum < 0.1 * momentum[0]]
    print(
        f"{label}:", f"a tenth is left at {unloaded[0] / 3600:.0f} h" if unloaded.size else "never"
    )

bound = unloading_bound(
    scenario.orbit,
    scenario.spacecraft,
    momentum=run.total_momentum[0],
    epoch=scenario.epoch,
    duration=scenario.duration,
    models=scenario.models,
)
print(f"No law unloads in less than {bound.least_time / 3600:.0f} h")
axes.plot(bound.t / 86400, bound.momentum, "k:", label="the bound: no law does better")
axes.set(xlabel="Time, days", ylabel="Total momentum, N m s", xlim=(0, 80), ylim=(0, 2.5))
axes.grid(alpha=0.3)
axes.legend()
Path("results").mkdir(exist_ok=True)
figure.savefig("results/unloading.png", dpi=130)
