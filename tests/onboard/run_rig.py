"""Runs a rig job with no network, until its time is up or the first channel stops."""

import json
import sys

from sink import Sink

from myonode.assembly import assemble
from myonode.commands.upkeep import restored
from myorig.boards import Rig


class Mailbox(Sink):
    def __init__(self):
        self.events, self.limits, self.last = [], [], None

    def report(self, report):
        self.events += report.get("events", [])
        if "limit" in report:
            self.limits.append([report["operating_ms"], report["limit"]["value"]])
        self.last = report


job = json.load(sys.stdin)
board, mail = Rig(job["config"], job), Mailbox()
node = assemble(job["config"], board, mail)
channel = node.channels[0]
if "past" in job:
    channel.fit(restored(channel.history, job["past"]))
    channel.start()
driven = channel.running
while not board.done and channel.running == driven:
    board.pause()
    node.step()
position = board.plants[0].position
node.close()
if "trace" in job:
    with open(job["trace"], "wb") as file:
        file.write(board.plants[0].trace)
result = {"report": mail.last, "events": mail.events, "limits": mail.limits}
result.update({"now_ms": board.now_ms, "position": position})
print(json.dumps(result))
