"""What counts as whole in the embedded server's log, against damage at every place."""

import pytest

from service.supervisor.store_log import damaged_spans


def command(*words):
    return b"*%d\r\n" % len(words) + b"".join(b"$%d\r\n%b\r\n" % (len(one), one) for one in words)


def step(number):
    record = command(b"HSET", b"job:%d" % number, b"spec", b'{"a":[%b],"b":1}' % (b'{"x":1},' * 7))
    return command(b"MULTI") + record + command(b"INCR", b"count") + command(b"EXEC")


STEPS = [command(b"SELECT", b"0"), *map(step, range(4))]
LOG = b"".join(STEPS)
EDGES = [len(b"".join(STEPS[:count])) for count in range(len(STEPS) + 1)]


def test_a_sound_log_has_no_damage_whatever_its_values_hold():
    values = [bytes(5000), b"A\0B\0", b'{"format":1}\n' + bytes(600), b"\r\n" + step(9)]
    values.append(b'{":\0' + bytes(range(100, 156)) + b"}")
    assert damaged_spans(LOG + b"".join(command(b"SET", b"key", one) for one in values)) == []


def test_a_log_cut_anywhere_keeps_the_steps_before_the_cut():
    for cut in range(len(LOG) + 1):
        whole = max(edge for edge in EDGES if edge <= cut)
        assert damaged_spans(LOG[:cut]) == ([] if whole == cut else [(whole, cut)])
        assert damaged_spans(LOG[:cut] + bytes(100)) == [(whole, cut + 100)]


@pytest.mark.parametrize("width", [24, 200])
def test_zeros_anywhere_cost_just_the_steps_that_they_touch(width):
    for start in range(EDGES[1], len(LOG) - width):
        first = max(edge for edge in EDGES if edge <= start)
        last = min(edge for edge in EDGES if edge >= start + width)
        assert damaged_spans(LOG[:start] + bytes(width) + LOG[start + width :]) == [(first, last)]


def test_a_damaged_length_does_not_pass_for_the_end_of_the_log():
    damaged = LOG.replace(b"$70\r\n", b"$9970\r\n", 1)
    assert damaged_spans(damaged) == [(EDGES[1], EDGES[2] + 2)]
