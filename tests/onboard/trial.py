"""Counts known signals as `myolife deploy` has a board do."""

import json
import sys


class machine:
    Pin = None


sys.modules["machine"] = machine
from myonode.trial import count  # noqa: E402

print(json.dumps([count(*each) for each in json.load(sys.stdin)]))
