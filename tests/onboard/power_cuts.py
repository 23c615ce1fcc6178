"""Cuts the power over and over, on littlefs over a flash that tears the write in progress."""

import json
import sys

import vfs
from flash import Flash, PowerCut
from sink import Sink

from myonode.assembly import assemble
from myonode.state.store import Store
from myorig.boards import Rig
from myorig.noise import Noise


class Mailbox(Sink):
    heard = 0

    def report(self, report):
        Mailbox.heard = report["damage"]


class Watched:
    saved = 0


def save(self, device, channels, save=Store.save):
    records = list(channels)
    save(self, device, records)
    Watched.saved = records[0]["booked"][0][0][0] + records[0]["ledger"]["margin"]


Store.save = save
job = json.load(sys.stdin)
random = Noise(7)
flash = Flash(24, random)
vfs.VfsLfs2.mkfs(flash)
rows, counted = [], 0
for cut in range(job["cuts"] + 1):
    vfs.mount(vfs.VfsLfs2(flash), "/flash")
    flash.operations_left = int(8 * random.uniform()) if cut % 10 == 1 else None
    job["until_ms"] = int(job["longest_ms"] * random.uniform() ** 2)
    board, node, torn = Rig(job["config"], job), None, False
    before = [Watched.saved, Mailbox.heard, counted]
    try:
        node = assemble(job["config"], board, Mailbox())
        ledger = node.channels[0].ledger
        started = [ledger.muscle, node.books.boot, ledger.damage]
        if cut % 2 == 0:
            flash.operations_left = int(8 * random.uniform())
        while not board.done:
            board.pause()
            node.step()
    except PowerCut:
        torn = True
    if node:
        counted = node.channels[0].monitor.total().damage + ledger.margin
    rows.append([torn] + (started + before if node else []))
    vfs.umount("/flash")
print(json.dumps(rows))
