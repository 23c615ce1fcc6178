"""Runs the first plant of a rig job alone, and prints its trace."""

import json
import sys

from myorig.plant import wire

job = json.load(sys.stdin)
plant = wire(job["config"], job)[0]
frame = [0] * len(job["config"]["sources"])
for _ in range(job["samples"]):
    plant.sample(frame, 0)
print(json.dumps(list(plant.trace)))
