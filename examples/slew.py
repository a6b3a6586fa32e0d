"""Find the shortest quarter turn within two limits, and sample it. No orbit is needed."""

import numpy as np
from scipy.spatial.transform import Rotation

import gyrostat

law = gyrostat.law(
    "darboux-slew",
    start=Rotation.identity(),
    end=Rotation.from_euler("y", 90, degrees=True),
    max_rate="2 deg/s",
    max_acceleration="0.2 deg/s2",
)
guidance = gyrostat.guide(law)

duration = guidance.slews[0].duration
t = np.linspace(0, duration, 9)
motion = guidance.sample(t)
print(f"The slew takes {duration} s.\n  t, s  angle, deg  rate, deg/s")
for row in zip(t, *np.degrees([motion.attitude.magnitude(), motion.rate[:, 1]]), strict=True):
    print("{:6.2f}{:12.3f}{:13.3f}".format(*row))
