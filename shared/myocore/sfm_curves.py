"""The points of Durante's Figs. 6 and 7, from the tests of one material."""

from math import sqrt

from myocore.materials import STRAIGHT_FIBRE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable


def _zero_life_stress(stresses: "list[float]", cycles: "list[float]") -> float:
    """Where the least-squares line of life on stress reaches zero."""
    mean_stress = sum(stresses) / len(stresses)
    mean_cycles = sum(cycles) / len(cycles)
    spread = sum((s - mean_stress) ** 2 for s in stresses)
    slope = sum((s - mean_stress) * n for s, n in zip(stresses, cycles)) / spread
    return mean_stress - mean_cycles / slope


def curves(
    material: str, von_mises_squared: "Callable[[float, float], float]"
) -> "tuple[list, ...]":
    """Stretches with their hoop stresses, then von Mises stresses with their lives."""
    rows = STRAIGHT_FIBRE[material]
    stretches = [1.0] + [row[0] for row in rows]
    hoops = [0.0] + [row[2] for row in rows]
    stresses = [sqrt(von_mises_squared(row[2], row[1])) for row in rows]
    cycles = [float(row[3]) for row in rows]
    return stretches, hoops, stresses + [_zero_life_stress(stresses, cycles)], cycles + [1.0]
