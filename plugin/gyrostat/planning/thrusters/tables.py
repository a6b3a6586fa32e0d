"""A plan's figures as rows of text, each table with its header first."""

from gyrostat.planning.thrusters.burn import Burn
from gyrostat.planning.thrusters.layout import Layout
from gyrostat.planning.thrusters.plan import Plan
from gyrostat.planning.thrusters.wording import listed

Table = list[list[str]]

_TESTS = (
    "(7) zero is inside",
    "(8) the balls are apart",
    "(11) no two in line with zero",
    "(13) no three in a plane with zero",
    "Eigenvalue (only sufficient)",
)


def layout_table(layout: Layout) -> Table:
    """Each thruster's mounting and torque."""
    rows = zip(layout.positions, layout.directions, layout.torques, strict=True)
    body = [[str(number), *map(listed, row)] for number, row in enumerate(rows, 1)]
    return [["Thruster", "Position, m", "Direction of force", "Torque, N m"], *body]


def tests_table(plan: Plan) -> Table:
    """Each group's margin, and the paper's tests of it."""
    rows = zip(_TESTS, *plan.tests.values(), strict=True)
    return [
        ["Test", "North", "South"],
        ["Margin, N m", *(f"{radius:.4g}" for radius in plan.layout.margins.values())],
        *([name, *("passes" if ok else "fails" for ok in results)] for name, *results in rows),
    ]


def burn_table(burn: Burn) -> Table:
    """Each thruster's time and share, and how far they could range."""
    columns = burn.thrusters, burn.times, burn.time_ranges, burn.shares, burn.share_ranges
    body = [
        [
            str(number),
            f"{time:.6g}",
            "{:.6g} to {:.6g}".format(*times),
            f"{share:.6f}",
            "{:.6f} to {:.6f}".format(*shares),
        ]
        for number, time, times, share, shares in zip(*columns, strict=True)
    ]
    return [["Thruster", "Time, s", "Feasible, s", "Share", "Feasible shares"], *body]
