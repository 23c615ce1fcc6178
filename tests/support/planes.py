"""Zauner's Algorithms 1 and 2 by brute force. It shares no code with the product."""

import math

import numpy as np
import rainflow


def plane_damage(bending_mpa, shear_mpa, plane_deg, yield_mpa=300, tensile_mpa=400, limit_mpa=100):
    """Resolves the stress tensor on the plane, and counts twice the shear that acts on it."""
    tensors = np.zeros((len(bending_mpa), 2, 2))
    tensors[:, 0, 0] = bending_mpa
    tensors[:, 0, 1] = tensors[:, 1, 0] = shear_mpa
    phi = math.radians(plane_deg)
    stress = 2 * tensors @ [math.cos(phi), math.sin(phi)] @ [-math.sin(phi), math.cos(phi)]
    damage = 0.0
    for span, mean, count, _, _ in rainflow.extract_cycles(stress.tolist()):
        endured = min(limit_mpa * (1 - abs(mean) / tensile_mpa), yield_mpa - abs(mean))
        if span / 2 > endured:
            slope = math.log10(2e6 / 2e4) / math.log10(yield_mpa / endured)
            damage += count / (2e4 * (yield_mpa / (span / 2)) ** slope)
    return damage
