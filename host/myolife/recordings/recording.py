"""A history of an actuator's two inputs, from one file or several in order."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from myolife.curves import Floats
from myolife.errors import InputError
from myolife.kinds import Input
from myolife.profile import Profile
from myolife.recordings import choosing, units
from myolife.recordings.choosing import Choice, Chosen
from myolife.recordings.flags import Options, flag_for
from myolife.recordings.formats import open_source
from myolife.recordings.plausibility import Plausibility
from myolife.recordings.signal import complete_blocks
from myolife.recordings.source import Source
from myolife.recordings.timeline import Timeline

Chunk = tuple[Floats, Floats, Floats]


class Recording:
    """`notes`, `present` and `gaps_s` are complete once the whole has been read."""

    def __init__(
        self,
        paths: str | Path | Sequence[str | Path],
        profile: Profile | None,
        options: Options | None = None,
        inputs: tuple[Input, Input] | None = None,
    ) -> None:
        """Without a profile, name the `inputs`; the values are then taken on trust."""
        self.paths = [Path(paths)] if isinstance(paths, str | Path) else list(map(Path, paths))
        self._profile = profile
        self._options = options or Options()
        self._inputs = inputs or (profile.model.inputs if profile else ())
        self.notes: list[str] = []
        self.present = (False, False)
        self.gaps_s = 0.0
        self.done = 0.0  # the share that has been read
        self._check_options()

    def _check_options(self) -> None:
        told, rate_hz = self._options.columns, self._options.sample_rate_hz
        names = ["time", *(each.name for each in self._inputs)]
        for name in told:
            if name not in names and not (name == "length" and self._rest_mm()):
                flags = ", ".join(flag_for(each) for each in names)
                raise InputError(f"{flag_for(name)} does not apply here; use {flags}")
        if "stroke" in told and "length" in told:
            raise InputError("give --stroke or --length, not both")
        if rate_hz is not None and "time" in told:
            raise InputError("give --time or --sample-rate-hz, not both")
        if rate_hz is not None and not 1e-9 < rate_hz < math.inf:
            raise InputError(f"--sample-rate-hz must be above 0, not {rate_hz:g}")

    def _rest_mm(self) -> float | None:
        if self._profile and any(each.key == "stroke_mm" for each in self._inputs):
            return self._profile.spec.get("length_mm")
        return None

    def read(self) -> Chunk:
        time_s, a, b = map(np.concatenate, zip(*self.chunks(), strict=True))
        return time_s, a, b

    def chunks(self) -> Iterator[Chunk]:
        """Time and both inputs: finite, in the profile's units, and never empty."""
        self.notes = []
        timeline = Timeline()
        for path in self.paths:  # a mistyped last name should not wait for the first file
            if not path.exists():
                raise InputError(f"{path}: No such file or directory")
        for number, path in enumerate(self.paths):
            with open_source(path, self._options) as source:
                for chunk in self._chunks_of(source, timeline):
                    self.done = (number + source.done) / len(self.paths)
                    yield chunk
                self.notes += source.told()
            self.gaps_s = timeline.gaps_s

    def _chunks_of(self, source: Source, timeline: Timeline) -> Iterator[Chunk]:
        time, *choices = self._choose(source)
        self.present = self.present[0] or bool(choices[0]), self.present[1] or bool(choices[1])
        columns = [choice.column for choice in (time, *choices) if choice]
        stamps = time.column.stamps if time else None
        dates = [c for c in source.columns if c.stamps == "date"][:1] if stamps == "clock" else []
        timeline.begin(source, "datetime" if dates else stamps)
        watch = None
        if self._profile and not self._options.trust_units:
            watch = Plausibility(source, self._profile, choices)
        for block, rows in complete_blocks(source, columns + dates):
            read = iter(block.values)
            if time:
                clock_s = next(read) * time.scale + (block.values[-1] if dates else 0)
            else:
                clock_s = rows() / self._options.sample_rate_hz
            a, b = (self._input(c, read) if c else np.zeros(len(clock_s)) for c in choices)
            times_s = timeline.extend(clock_s, block.place)
            if watch:
                watch.check((a, b), block.place)
            yield times_s, a, b
        timeline.finish()
        if watch:
            watch.finish()

    def _input(self, choice: Choice, read: Iterator[Floats]) -> Floats:
        values = next(read) * choice.scale
        rest_mm = self._rest_mm()
        return rest_mm - values if rest_mm and choice.name == "length" else values

    def _choose(self, source: Source) -> list[Choice | None]:
        """Time and the two inputs, each with its unit. None for one that is done without."""
        found = self._find(source)
        choices: list[Choice | None] = [None]
        if self._options.sample_rate_hz is None:
            if "time" not in found:
                source.fail(_absent(source, "time", "s") + ", or give --sample-rate-hz")
            choices = [choosing.in_unit(source, "time", found["time"], "s", {})]
        for index, each in enumerate(self._inputs):
            name = "length" if each.name == "stroke" and "length" in found else each.name
            own = self._profile.model.own_units(index) if self._profile else {}
            if name in found:
                choices.append(choosing.in_unit(source, name, found[name], each.unit, own))
            elif each.needed:
                length = ", or a length with --length" if name == "stroke" else ""
                source.fail(_absent(source, name, each.unit) + length * bool(self._rest_mm()))
            else:
                choices.append(None)
        return choices

    def _find(self, source: Source) -> dict[str, Chosen]:
        """Columns as the flags say, then by their headings, then by their units."""
        found: dict[str, Chosen] = {}
        for name, text in self._options.columns.items():
            column, given = choosing.by_flag(source, name, text)
            for other in found:
                if found[other][0] is column:
                    source.fail(f"{column} cannot be both {other} and {name}")
            found[name] = column, given

        timed = [] if self._options.sample_rate_hz else [Input("time", "s", 0)]
        length = [Input("length", "mm", 0)] if self._rest_mm() else []
        # A position in mm could be a stroke or a length, so it never goes by its unit alone.
        evident = [each for each in self._inputs if each.name == "pressure" and each.needed]
        for search, wanted in (
            (choosing.by_name, [*timed, *self._inputs, *length]),
            (choosing.by_unit, [*timed, *evident]),
        ):
            for each in wanted:
                rivals = {"stroke", "length"} if each.name in ("stroke", "length") else {each.name}
                if rivals & set(found):
                    continue
                match = search(source, each.name, each.unit, [c for c, _ in found.values()])
                if match and (each.needed or units.factor(match.unit, each.unit)):
                    found[each.name] = match, None
        return found


def _absent(source: Source, name: str, unit: str) -> str:
    return (
        f"no column for {name}: {choosing.listing(source)}. "
        f"Choose it with {flag_for(name)} NAME_OR_NUMBER:{units.known(unit) or unit}"
    )
