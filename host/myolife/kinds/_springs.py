"""The three bellows springs of Wilson and Inou, in N, mm and MPa.

Each is a dataclass whose fields are its keys in a profile. `rate` is the free motion for 1 MPa,
in mm or degrees, and `loads` is what else a pressure gives.
"""

from dataclasses import dataclass
from math import cos, degrees, hypot, log, pi, radians, sin, sqrt

import numpy as np

from myolife.tomlfile import Table


def _size(actuator: Table, key: str) -> float:
    return actuator.number(key, least=0.001, most=10_000)


def _less_than(actuator: Table, key: str, limit: float, what: str) -> float:
    value = _size(actuator, key)
    if value >= limit:
        actuator.fail(key, f"must be less than {what}, {limit:g}")
    return value


def _modulus(actuator: Table) -> float:
    return actuator.number("modulus_mpa", least=0.001, most=2e6)


def donnell(radius: float, t: float, h: float, b: float, poisson: float) -> float:
    """Eqs. 2 to 4: E/E′ of a wall `t` thick, with corrugations 2h deep and 4b long."""
    lam = radius * t / b**2
    c = hypot(h / b, 1)
    beta = c**2 / lam**2
    k = 1 / (1 + 2 * beta - 0.14 * beta**0.2)
    return 1 + radius / t * 4 * c * (h / b) ** 2 * k / lam


def feeley_goryl(radius: float, t: float, h: float, b: float, poisson: float) -> float:
    """Eq. 5."""
    return 4 * (h / b) ** 3 / (t / b) ** 2


def haringx(radius: float, t: float, h: float, b: float, poisson: float) -> float:
    """Eqs. 6 to 8."""
    rho = (1 - h / radius) / (1 + h / radius)
    g = (1 - rho**2 + 2 * rho * log(rho)) * (1 - rho**2 - 2 * rho * log(rho))
    plate = 3 * (1 - poisson**2) / (4 * (b / radius) * (t / radius) ** 2)
    return plate * (1 + h / radius) ** 2 / (1 - rho**2) * g


THEORIES = {"haringx": haringx, "donnell": donnell, "feeley-goryl": feeley_goryl}


@dataclass(frozen=True)
class Extension:
    modulus_mpa: float
    poisson: float
    radius_mm: float
    wall_mm: float
    depth_mm: float
    pitch_mm: float
    corrugations: float
    theory: str

    @classmethod
    def read(cls, actuator: Table) -> "Extension":
        radius_mm = _size(actuator, "radius_mm")
        depth_mm = _less_than(actuator, "depth_mm", 2 * radius_mm, "the mean diameter")
        if depth_mm < radius_mm / 1000:
            actuator.fail("depth_mm", "is too shallow for a bellows: below radius_mm / 1000")
        return cls(
            _modulus(actuator),
            actuator.number("poisson", 0.5, least=0, most=0.5),
            radius_mm,
            _less_than(actuator, "wall_mm", radius_mm, "radius_mm"),
            depth_mm,
            _size(actuator, "pitch_mm"),
            actuator.number("corrugations", least=0.5, most=10_000),
            actuator.choice("theory", THEORIES, "haringx"),
        )

    def stiffness(self) -> float:
        """Eq. 1: F/δ."""
        h, b = self.depth_mm / 2, self.pitch_mm / 4
        ratio = THEORIES[self.theory](self.radius_mm, self.wall_mm, h, b, self.poisson)
        area = 2 * pi * self.radius_mm * self.wall_mm
        return area * self.modulus_mpa / ratio / (4 * b * self.corrugations)

    def rate(self) -> float:
        return pi * self.radius_mm**2 / self.stiffness()

    def loads(self, pressure_mpa: float) -> dict[str, float]:
        return {"blocked_force_n": pi * self.radius_mm**2 * pressure_mpa}


@dataclass(frozen=True)
class Bending:
    modulus_mpa: float
    length_mm: float
    width_mm: float
    slab_mm: float
    bore_width_mm: float
    bore_height_mm: float

    @classmethod
    def read(cls, actuator: Table) -> "Bending":
        width_mm = _size(actuator, "width_mm")
        finger = cls(
            _modulus(actuator),
            _size(actuator, "length_mm"),
            width_mm,
            _size(actuator, "slab_mm"),
            _less_than(actuator, "bore_width_mm", width_mm, "width_mm"),
            _size(actuator, "bore_height_mm"),
        )
        if finger.outer_height() <= finger.bore_height_mm:
            actuator.fail("slab_mm", "is too thin: Eq. 12 leaves no wall above the bore")
        return finger

    def outer_height(self) -> float:
        """b0 from Eq. 12, which puts the neutral axis on the slab. Eq. 13 is misprinted."""
        a0, h0, a, b = self.width_mm / 2, self.slab_mm, self.bore_width_mm / 2, self.bore_height_mm
        return sqrt(3 * (a0 * h0**2 + 2 * a * b**2 / 3) / (2 * a0))

    def _curvature(self) -> float:
        """M / (E·Ix) for 1 MPa, from Eqs. 14 and 15."""
        a0, h0, a, b = self.width_mm / 2, self.slab_mm, self.bore_width_mm / 2, self.bore_height_mm
        inertia = 2 * a0 * h0**3 / 3 + pi * a0 * self.outer_height() ** 3 / 8 - pi * a * b**3 / 8
        return 2 * a * b**2 / 3 / (self.modulus_mpa * inertia)

    def rate(self) -> float:
        """Eq. 16: the rotation of the tip."""
        return degrees(self._curvature() * self.length_mm)

    def loads(self, pressure_mpa: float) -> dict[str, float]:
        """Eqs. 16, 17 and 19."""
        theta = self._curvature() * self.length_mm * pressure_mpa
        force = self.bore_width_mm / 2 * self.bore_height_mm**2 / self.length_mm * pressure_mpa
        return {
            "tip_deflection_mm": theta * self.length_mm / 2 - self.slab_mm * (1 - cos(theta)),
            "blocked_force_n": force,
        }


def twist_parameters(helix_deg: float, ratio: float, poisson: float) -> tuple[float, float, float]:
    """Table 1's Π1, Π2 and Π3, for a thin closed tube whose ridges lie `helix_deg` from the hoop.

    The wall's compliance, times E, is turned from the ridges' axes into the tube's.
    """
    shear = 2 * (1 + poisson)
    compliance = np.array([[1, -poisson, 0], [-poisson, ratio, 0], [0, 0, shear]])
    c, s = cos(radians(helix_deg)), sin(radians(helix_deg))
    turn = np.array(
        [[c * c, s * s, 2 * c * s], [s * s, c * c, -2 * c * s], [-c * s, c * s, c * c - s * s]]
    )
    from_hoop, from_axial, from_shear = (turn.T @ compliance @ turn)[2]
    free = abs(from_hoop + from_axial / 2)  # the stresses are pR/t and pR/2t
    twisted = from_shear / (2 * pi)  # the stress is T/(2πR²t)
    return float(free), float(free / twisted), float(twisted)


@dataclass(frozen=True)
class Torsion:
    modulus_mpa: float
    poisson: float
    radius_mm: float
    wall_mm: float
    length_mm: float
    helix_deg: float
    modulus_ratio: float

    @classmethod
    def read(cls, actuator: Table) -> "Torsion":
        radius_mm = _size(actuator, "radius_mm")
        wall_mm = _less_than(actuator, "wall_mm", radius_mm, "radius_mm")
        if ("depth_mm" in actuator) == ("modulus_ratio" in actuator):
            actuator.fail("modulus_ratio", "or depth_mm must be given, and not both")
        if "depth_mm" in actuator:
            depth_mm = actuator.number("depth_mm", least=wall_mm / 2, most=wall_mm * 1000)
            ratio = 6 * (depth_mm / 2) / wall_mm  # Eq. 22, a lower bound
        else:
            ratio = actuator.number("modulus_ratio", least=1.01, most=10_000)
        return cls(
            _modulus(actuator),
            actuator.number("poisson", 0.5, least=0, most=0.5),
            radius_mm,
            wall_mm,
            _size(actuator, "length_mm"),
            actuator.number("helix_deg", least=1, most=89),
            ratio,
        )

    def rate(self) -> float:
        free, _, _ = twist_parameters(self.helix_deg, self.modulus_ratio, self.poisson)
        return degrees(free * self.length_mm / (self.modulus_mpa * self.wall_mm))

    def loads(self, pressure_mpa: float) -> dict[str, float]:
        _, blocked, _ = twist_parameters(self.helix_deg, self.modulus_ratio, self.poisson)
        return {"blocked_torque_nm": blocked * self.radius_mm**3 * pressure_mpa / 1000}


SPRINGS: dict[str, type[Extension | Bending | Torsion]] = {
    "extension": Extension,
    "bending": Bending,
    "torsion": Torsion,
}
