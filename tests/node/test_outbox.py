import json
import random

from myonode.uplink import outbox as module
from myonode.uplink.outbox import Outbox
from support.uplinks import report

SIZE = len(module.encode(report(1)))


def add(outbox, item):
    outbox.add_report("report/" + item["channel"], item)


def held(outbox):
    return [json.loads(message.payload) for message in outbox.messages]


def test_a_report_is_kept_as_it_was_given():
    outbox, events = Outbox(10_000), [{"time_ms": 1, "type": "leak", "text": "λ falls"}]
    add(outbox, report(1, events=events))
    assert held(outbox) == [report(1, events=events)]


def test_routine_reports_leave_most_of_the_room_to_others():
    outbox = Outbox(50 * SIZE)
    while outbox.has_room():
        add(outbox, report(1))
    assert len(outbox.messages) == 3
    outbox.remove(outbox.messages[0])
    assert outbox.has_room()


def test_a_full_outbox_keeps_answers_news_and_each_channels_latest():
    outbox = Outbox(6 * SIZE)
    outbox.add_answer("ack", {"seq": 0})
    add(outbox, report(1, "quiet"))
    add(outbox, report(2, events=[]))
    add(outbox, report(3, ended="failed"))
    for seq in range(4, 10):
        add(outbox, report(seq))
    assert [each["seq"] for each in held(outbox)] == [0, 1, 2, 3, 8, 9]


def test_each_channels_latest_stays_even_past_the_limit():
    outbox = Outbox(2 * SIZE)
    for seq in range(16):
        add(outbox, report(seq, f"m{seq % 8}", events=[]))
    assert [each["seq"] for each in held(outbox)] == list(range(8, 16))


def test_evidence_goes_if_the_outbox_or_the_heap_cannot_hold_it(monkeypatch):
    small, large, encode = Outbox(SIZE - 1), Outbox(10 * SIZE), module.encode
    add(small, report(1))

    def cramped(value):
        if value["evidence"]:
            raise MemoryError
        return encode(value)

    monkeypatch.setattr(module, "encode", cramped)
    add(large, report(1))
    assert held(small) == held(large) == [report(1, evidence=None)]


def test_answers_go_first_and_only_the_latest_are_kept():
    outbox = Outbox(10_000)
    add(outbox, report(1))
    for number in range(20):
        outbox.add_answer("ack", {"id": number})
    assert held(outbox) == [*({"id": n} for n in range(12, 20)), report(1)]


def test_any_traffic_stays_in_bounds_and_in_order():
    dice, outbox = random.Random(0), Outbox(12_000)
    bare = len(module.encode(report(1000, evidence=None, events=[])))
    for seq in range(1500):
        news = {"events": []} if dice.random() < 0.2 else {}
        evidence = [[0, [], [1] * dice.choice([0, 100, 3000, 9000])]]
        add(outbox, report(seq, f"m{dice.randrange(8)}", evidence=evidence, **news))
        numbers = [each["seq"] for each in held(outbox)]
        assert numbers == sorted(numbers) and numbers[-1] == seq
        assert outbox.used_bytes == sum(len(each.payload) for each in outbox.messages)
        assert outbox.used_bytes <= 12_000 + 8 * bare
        if dice.random() < 0.3:
            outbox.remove(outbox.messages[0])
