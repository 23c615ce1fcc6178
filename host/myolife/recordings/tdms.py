"""LabVIEW's TDMS, through npTDMS. Each channel is a column, and so is a waveform's own time."""

import logging
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from nptdms import TdmsFile
from nptdms.log import log_manager

from myolife.recordings.flags import Options
from myolife.recordings.npy import as_floats, typed_column
from myolife.recordings.source import BLOCK_ROWS, Block, Column, Source, rows_from

log_manager.set_level(logging.ERROR)  # a cut-off file gets a note of ours


def _channels(file: Any) -> list[Any]:
    return [channel for group in file.groups() for channel in group.channels() if len(channel)]


class Tdms(Source):
    def __init__(self, path: Path, options: Options) -> None:
        super().__init__(path)
        with TdmsFile.open(path) as file:
            channels = _channels(file)
            if file.file_status.incomplete_final_segment:
                self.notes.add("the file is cut off; it was read as far as it goes")
        if not channels:
            self.fail("holds no channel with data")
        names = [channel.name for channel in channels]
        self.columns = []
        for index, channel in enumerate(channels):
            prefix = f"{channel.group_name}/" if names.count(channel.name) > 1 else ""
            unit = str(channel.properties.get("unit_string", ""))
            self.columns.append(typed_column(index, prefix + channel.name, channel.dtype, unit))
        timed = any(column.name == "time" or column.stamps for column in self.columns)
        if not timed and any("wf_increment" in channel.properties for channel in channels):
            self.columns.append(Column(len(channels), "time", "time", "s"))

    def blocks(self, columns: Sequence[Column]) -> Iterator[Block]:
        with TdmsFile.open(self.path) as file:
            channels = dict(enumerate(_channels(file)))
            chosen = [channels[c.index] for c in columns if c.index in channels]
            chosen = chosen or [channels[0]]
            steps_s = {channel.properties.get("wf_increment") for channel in chosen} - {None}
            if len(steps_s) > 1:
                self.fail(f"its channels have different time steps: {sorted(steps_s)} s")
            if not steps_s and any(column.index not in channels for column in columns):
                self.fail("these channels have no time step; give --sample-rate-hz")
            lengths = [len(channel) for channel in chosen]
            length = min(lengths)
            if length != max(lengths):
                self.notes.add(f"its channels differ in length; the first {length:,} were read")
            for start in range(0, length, BLOCK_ROWS):
                stop = min(start + BLOCK_ROWS, length)
                self.done = start / length
                values = [
                    as_floats(channels[column.index][start:stop])
                    if column.index in channels
                    else as_floats(np.arange(start, stop) * min(steps_s))
                    for column in columns
                ]
                yield Block(values, rows_from(start))


SOURCE = Tdms
