"""Says which modules are loaded after start-up, and after a `replace` command."""

import json
import sys

from myonode.node import Node
from myorig.boards import Rig


class Mailbox:
    def report(self, report):
        pass

    def answer(self, answer):
        self.last = answer


job = json.load(sys.stdin)
mail = Mailbox()
node = Node(job["config"], Rig(job["config"], job), mail)
started = sorted(sys.modules)
message = {"v": 1, "id": "1", "command": "ping"}
node.commands.take(json.dumps(message), False)
message.update(command="replace", ended="retired", session=mail.last["session"], expires_ms=5000)
node.commands.take(json.dumps(message), False)
print(json.dumps({"started": started, "replaced": sorted(sys.modules), "ok": mail.last["ok"]}))
