"""Damages a file's bytes as disks, editors and other programs do."""

import re

_NUMBERS = (b"nan", b"-inf", b"1e308", b"8e7", b"-0", b"", b"1e-300", b"0", b"2", b"91", b"\xff")


def mutated(data, chance):
    """`data` with one to three changes, drawn from the `random.Random` given."""
    for _ in range(chance.randint(1, 3)):
        start = chance.randrange(len(data) + 1)
        end = start + chance.choice((1, 1, 2, 8, 60))
        numbers = list(re.finditer(rb'(?<=[">])-?[\d.]+(?=["<])', data[:20_000]))
        if numbers and chance.random() < 0.7:
            (start, end), new = chance.choice(numbers).span(), chance.choice(_NUMBERS)
        else:
            size = end - start
            new = chance.choice((b"", data[start:end] * 2, b"\xff" * size, bytes(size)))
            new = chance.choice((new, chance.randbytes(size)))
        data = data[:start] + new + data[end:]
    return data
