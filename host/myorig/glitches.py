"""What the switching of a valve adds to the samples that follow it."""

from math import exp, pi, sin

from myorig.noise import Noise

# Of the share of its length that has passed. Each peaks at about 1.
SHAPES = {
    "pulse": lambda passed: 1.0,
    "spike": lambda passed: exp(-4 * passed),
    "ring": lambda passed: exp(0.35 - 3 * passed) * sin(4 * pi * passed),
}


def glitch(shape: str, length_s: float, step_s: float, noise: Noise) -> "list[float]":
    """Its samples, for a size of 1. It starts between two samples, so it may miss them all."""
    size = 1.0
    if shape == "mixed":
        shape = sorted(SHAPES)[int(len(SHAPES) * noise.uniform())]
        size = (0.5 + 0.5 * noise.uniform()) * (1 if noise.uniform() < 0.5 else -1)
    samples = []
    passed_s = step_s * noise.uniform()
    while passed_s < length_s:
        samples.append(size * SHAPES[shape](passed_s / length_s))
        passed_s += step_s
    return samples
