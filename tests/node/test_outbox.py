import json
import random

from myonode.uplink.outbox import MAX_ANSWERS, MAX_EVENT_BYTES, OVERHEAD, Outbox
from support.uplinks import report


def add(outbox, item):
    outbox.add_report("report/" + item["channel"], item)


def held(outbox):
    return [json.loads(b"".join(message.parts)) for message in outbox.messages]


def event(number):
    return {"time_ms": number, "type": "leak", "text": "λ falls"}


def test_a_report_is_kept_as_it_was_given():
    outbox, given = Outbox(10_000), report(1, events=[event(1)])
    add(outbox, given)
    assert held(outbox) == [given] == [report(1, events=[event(1)])]


def test_the_oldest_evidence_goes_before_any_report():
    outbox = Outbox(1200)
    for seq in range(4):
        add(outbox, report(seq))
    assert [(r["seq"], bool(r["evidence"])) for r in held(outbox)] == [
        (0, False),
        (1, False),
        (2, False),
        (3, True),
    ]


def test_a_dropped_reports_events_move_on_with_the_first_and_the_latest_kept():
    outbox = Outbox(0)
    for seq in range(100):
        add(outbox, report(seq, events=[event(seq)]))
    (last,) = held(outbox)
    times = [each["time_ms"] for each in last["events"]]
    assert times == [0, *range(101 - len(times), 100)]
    assert len(times) > 5
    assert len(outbox.messages[0].parts[2]) <= MAX_EVENT_BYTES


def test_answers_go_first_and_only_the_latest_are_kept():
    outbox = Outbox(10_000)
    add(outbox, report(1))
    for number in range(20):
        outbox.add_answer("ack", {"id": number})
    assert held(outbox) == [*({"id": n} for n in range(20 - MAX_ANSWERS, 20)), report(1)]


def test_any_traffic_stays_in_bounds_and_keeps_each_muscles_newest_report():
    dice, outbox, newest = random.Random(0), Outbox(12_000), {}
    for seq in range(1500):
        key = f"m{dice.randrange(8)}", f"{seq // 1000:012x}"  # each is replaced once
        evidence = [[0, [], [1] * dice.choice([0, 100, 9000])]]
        add(outbox, report(seq, *key, evidence=evidence))
        newest[key] = seq
        if dice.random() < 0.3:
            first = held(outbox)[0]
            outbox.remove(outbox.messages[0])
            newest = {key: seq for key, seq in newest.items() if seq != first["seq"]}
        assert outbox.used_bytes == sum(m.size() + OVERHEAD for m in outbox.messages) <= 12_000
        if seq % 10 == 0:
            assert {(r["channel"], r["muscle"]): r["seq"] for r in held(outbox)} == newest
