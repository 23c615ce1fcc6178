"""The life of a link under a task that repeats (Zauner, section 5), by the `link` kind."""

from dataclasses import dataclass

import numpy as np

from myolife.arm.model import Arm
from myolife.arm.simulate import Motion
from myolife.counting import count
from myolife.curves import Floats
from myolife.kinds import Kind

LINKS = ("upper_arm", "forearm")


@dataclass(frozen=True)
class Point:
    """One point of a link's root, on its critical plane."""

    link: str
    plane_deg: float
    damage: float  # of one task
    peak_mpa: float  # Tresca's, over all planes
    overloaded: bool
    extrapolated: bool
    # One task as rows of (time_s, bending_mpa, shear_mpa), from the critical plane's peak to the
    # same peak. Counted as a recording, that gives `damage` too.
    history: Floats


def critical_plane(
    model: Kind, link: str, time_s: Floats, bending_mpa: Floats, shear_mpa: Floats
) -> Point:
    """Algorithm 1 for one period, whose last row is the next period's first.

    Counting from the highest peak round to itself closes every cycle, as repetition does.
    Without damage, the plane with the largest range is taken.
    """
    rows = len(time_s) - 1
    planes = []
    for track in range(model.tracks):
        drive = model.drive(bending_mpa[:-1], shear_mpa[:-1], track)
        order = np.argmax(drive) + np.arange(rows + 1)
        low, high, counts = count(drive[order % rows])
        cycles, extrapolated = model.life(low, high)
        damage = counts / cycles
        flags = model.overloaded(low, high).any(), (extrapolated & (damage > 0)).any()
        planes.append((float(damage.sum()), np.ptp(drive), track, order, flags))
    damage, _, track, order, _ = max(planes, key=lambda plane: plane[:2])
    overloaded, extrapolated = np.any([plane[4] for plane in planes], axis=0)

    period_s = time_s[-1] - time_s[0]
    times = time_s[order % rows] + period_s * (order // rows) - time_s[order[0]]
    return Point(
        link,
        plane_deg=180 * track / model.tracks,
        damage=damage,
        peak_mpa=float(np.hypot(bending_mpa, 2 * shear_mpa).max()),
        overloaded=bool(overloaded),
        extrapolated=bool(extrapolated),
        history=np.column_stack([times, bending_mpa[order % rows], shear_mpa[order % rows]]),
    )


def critical_point(arm: Arm, motion: Motion) -> Point:
    """The worst corner of either link's root. The lower corners mirror the upper two."""
    model = arm.study.profile.model
    points = [
        critical_plane(model, name, motion.time_s, *arm.root_stress_mpa(motion.q, link, side))
        for link, name in enumerate(LINKS)
        for side in (1, -1)
    ]
    return max(points, key=lambda point: (point.damage, point.peak_mpa))
