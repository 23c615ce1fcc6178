"""Catches values that fit another unit better than the stated one."""

from collections.abc import Callable, Sequence
from typing import NoReturn

import numpy as np

from myolife.curves import Floats
from myolife.profile import Profile
from myolife.recordings import units
from myolife.recordings.choosing import Choice
from myolife.recordings.flags import flag_for
from myolife.recordings.source import Source

MOST_BAR = 16.0  # above any shop air supply
_SPANS = 3  # a value this many sensor ranges out is no reading


class Plausibility:
    """Watches one file's values, which come in the profile's units."""

    def __init__(self, source: Source, profile: Profile, choices: Sequence[Choice | None]) -> None:
        self._source = source
        self._model = profile.model
        self._choices = choices
        self._pneumatic = [each.name for each in profile.model.inputs] == ["stroke", "pressure"]
        self._reach = [max(map(abs, span)) for span in profile.spans]
        self._low, self._high = np.full(2, np.inf), np.full(2, -np.inf)
        self._together = False

    def check(self, values: Sequence[Floats], place: Callable[[int], str]) -> None:
        for which, column in enumerate(values):
            if not self._choices[which]:
                continue
            low, high = float(column.min()), float(column.max())
            self._low[which] = min(self._low[which], low)
            self._high[which] = max(self._high[which], high)
            row = int(column.argmax() if high >= -low else column.argmin())
            each = self._model.inputs[which]
            if not each.needed:
                continue
            limit = _SPANS * self._reach[which]
            if max(high, -low) > (max(limit, MOST_BAR) if each.unit == "bar" else limit):
                cause = f"a {each.name} of {column[row]:g} {each.unit} is beyond this actuator"
                self._refuse(which, cause, place(row))
            if which == 0 and (why := self._model.impossible(column[row], values[1][row])):
                self._refuse(which, why, place(row))
        if any(map(self._tiny, (0, 1))) and len(values[0]) > 10 and all(map(np.ptp, values)):
            self._together |= abs(np.corrcoef(values[0], values[1])[0, 1]) > 0.8

    def finish(self) -> None:
        for which, each in enumerate(self._model.inputs):
            choice, other = self._choices[which], self._model.inputs[1 - which]
            if not choice:
                continue
            low, high = self._low[which], self._high[which]
            working = self._high[1 - which] - self._low[1 - which] > 5 * other.gate
            if self._tiny(which) and self._together and working and each.needed:
                cause = f"{each.name} follows {other.name}, but only to {high:g} {each.unit}"
                self._refuse(which, cause, str(choice.column))
            if each.needed and (peak := max(high, -low)) > self._reach[which]:
                self._source.notes.add(
                    f"{each.name} reaches {peak:g} {each.unit}, beyond the profile's sensor range; "
                    f"if it is not in {choice.unit}, give its unit with {flag_for(choice.name)}"
                )
            if each.name == "stroke" and -low > max(2 * high, 5 * each.gate):
                self._source.notes.add(
                    f"stroke is mostly negative, down to {low:g} {each.unit}; it should be the "
                    "shortening from rest length"
                )

    def _tiny(self, which: int) -> bool:
        """Whether an input has stayed inside its gate. A link's stress may well do so."""
        peak = max(self._high[which], -self._low[which])
        least = min(self._model.inputs[which].gate, self._reach[which] / 50)
        return self._pneumatic and 0 < peak < least

    def _refuse(self, which: int, cause: str, place: str) -> NoReturn:
        choice, each = self._choices[which], self._model.inputs[which]
        assert choice
        number = choice.column.index + 1
        written = max(self._high[which], -self._low[which]) / choice.scale
        reach = self._reach[which]
        fitting = [
            f"{flag_for(choice.name)} {number}:{unit}"
            for unit in units.siblings(each.unit)
            if unit != choice.unit
            and reach / 100 < written * (units.factor(unit, each.unit) or 0) < 2 * reach
        ][:2]
        if choice.name == "length":
            fitting = [f"--length {number}:UNIT"]
        elif choice.name == "stroke" and self._low[which] > reach:
            fitting.insert(0, f"--length {number}:{choice.unit}")
        advice = f"If it is not in {choice.unit}, try {' or '.join(fitting)}. " if fitting else ""
        self._source.fail(f"{cause}. {advice}If it is right, pass --trust-units", place)
