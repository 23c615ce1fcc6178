from collections import Counter

import numpy as np
import rainflow

from myocore.rainflow import DEPTH
from support import onboard


def tally(cycles):
    """Counts by (range, mean). Two half cycles are a cycle, and a range of 0 is none."""
    counts = Counter()
    for span, mean, count, *_ in cycles:
        if span:
            counts[float(span), float(mean)] += count
    return counts


def test_the_standards_own_example(runtime):
    signal = [value + 5 for value in (-2, 1, -3, 5, -1, 3, -4, 4, -2)]
    (result,) = onboard(runtime, "count_blocks.py", [[signal, []]])
    by_range = Counter()
    for span, _, count in result["cycles"]:
        by_range[span] += count
    assert by_range == {3: 0.5, 4: 1.5, 6: 0.5, 8: 1, 9: 0.5}


def test_equals_astm_with_plateaus_and_ties_however_the_stream_is_cut(runtime):
    random = np.random.default_rng(1049)
    cases = []
    for _ in range(300):
        levels = random.choice([2, 3, 8, 100, 65536])
        values = random.integers(levels, size=random.integers(3, 200))
        if random.random() < 0.3:
            values = np.cumsum(random.integers(-3, 4, len(values))) + 1000
        signal = np.repeat(values, random.integers(1, 4, len(values))).tolist()
        cuts = sorted(random.integers(len(signal), size=random.choice([0, 3, 80])).tolist())
        cases.append([signal, cuts])
    for (signal, _), result in zip(cases, onboard(runtime, "count_blocks.py", cases), strict=True):
        assert result["overflows"] == 0
        assert tally(result["cycles"]) == tally(rainflow.extract_cycles(signal))


def test_a_full_residue_stack_is_reported_and_errs_on_the_safe_side(runtime):
    random = np.random.default_rng(2)
    cases = []
    for _ in range(40):
        amplitudes = np.sort(random.choice(30_000, 4 * DEPTH, replace=False))[::-1]
        ring_down = 32_000 + amplitudes * (-1) ** np.arange(len(amplitudes))
        cases.append([[*ring_down.tolist(), *random.integers(65536, size=20).tolist()], []])
    for (signal, _), result in zip(cases, onboard(runtime, "count_blocks.py", cases), strict=True):
        assert result["overflows"] > 0
        exact = list(rainflow.extract_cycles(signal))
        for least, *_ in exact:  # so any life curve that falls with the range gives more damage
            counted = sum(count for span, _, count in result["cycles"] if span >= least)
            assert counted >= sum(cycle[2] for cycle in exact if cycle[0] >= least)
