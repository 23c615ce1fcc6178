"""Writes checkpoints to littlefs laid out as on a Pico W, and gives each block's erases."""

import json
import sys

import vfs
from flash import Flash

from myonode.state.store import Store

job = json.load(sys.stdin)
flash = Flash(848 // 4)
vfs.VfsLfs2.mkfs(flash, progsize=256)
vfs.mount(vfs.VfsLfs2(flash, progsize=256), "/flash")
with open("/flash/firmware", "wb") as file:
    file.write(bytes(200_000))
store = Store("/flash/state")
store.load()
for _ in range(job["writes"]):
    store.save({"boot": 1}, job["channels"])
print(json.dumps(flash.erases))
