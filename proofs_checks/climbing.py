"""Searches a Hypothesis strategy for tight cases: it draws some, then mutates those with the least slack.

A case is made from a string of bytes by Hypothesis's `fuzz_one_input`. Unlike Hypothesis's own search, that
draws no constants from whichever modules are loaded, and writes no file.
"""

import random
from collections.abc import Callable
from typing import Any, TypeVar

import hypothesis
from hypothesis import strategies as st

from palmverify.proofs_checks.cases import describe

LENGTH = 2048
# Repeated and rejected draws do not count as cases, so they need a limit of their own.
DRAWS_PER_CASE = 4
FRESH_SHARE, SHRINKING_STEPS = 0.4, 60
Found = TypeVar("Found")


def _decoder(cases: st.SearchStrategy[Any]) -> Callable[[bytes], tuple[Any, bytes] | None]:
    """A function from bytes to their case and the bytes used, or to None if the strategy rejects them."""
    drawn: list[Any] = []

    @hypothesis.settings(hypothesis.settings.get_profile("default"), database=None, derandomize=False)
    @hypothesis.given(st.data())
    def draw(data: st.DataObject) -> None:
        drawn.append(data.draw(cases))

    def decode(source: bytes) -> tuple[Any, bytes] | None:
        used = draw.hypothesis.fuzz_one_input(source)  # type: ignore[attr-defined]
        return None if used is None else (drawn.pop(), used)

    return decode


def _fresh(generator: random.Random) -> bytes:
    """Any bytes; or a few repeated, which makes ties; or what unbounded integers and floats read as small."""
    style = generator.random()
    if style < 0.7:
        return generator.randbytes(LENGTH)
    if style < 0.85:
        return bytes(generator.choices([0, *generator.randbytes(3)], k=LENGTH))
    width, middle = generator.choice([(8, 0), (9, 0), (16, 2**127)])
    numbers = (abs(middle + generator.randint(-8, 8)) for _ in range(LENGTH // width))
    return b"".join(number.to_bytes(width) for number in numbers)


def _mutated(source: bytes, generator: random.Random) -> bytes:
    changed = bytearray(source)
    for _ in range(generator.choice([1, 1, 2, 3]) if source else 0):
        place = generator.randrange(len(changed))
        step = generator.choice([1, -1, 2, -2, 8, -8, generator.randrange(256)])
        changed[place] = (changed[place] + step) % 256
    return bytes(changed) + generator.randbytes(LENGTH // 4)


def climb(
    cases: st.SearchStrategy[Any],
    judge: Callable[[Any], tuple[dict[str, float] | None, Found | None]],
    count: int,
    shrink: bool,
) -> Found | None:
    """Judge `count` distinct cases, or stop at the first finding. The cases are the same on every run.

    `judge` gives a case's slacks, or None if it tests nothing, and a finding or None.
    """
    decode, generator, seen = _decoder(cases), random.Random(0), set[str]()
    tightest: dict[str, tuple[float, bytes]] = {}
    has_counted = False
    for _ in range(DRAWS_PER_CASE * max(count, 25)):
        if len(seen) >= count and has_counted:
            break
        loose = [source for slack, source in tightest.values() if 0 < slack < 1]
        is_fresh = len(seen) < FRESH_SHARE * count or not loose or generator.random() < 0.25
        drawn = decode(_fresh(generator) if is_fresh else _mutated(generator.choice(loose), generator))
        if drawn is None or (text := describe(drawn[0])) in seen:
            continue
        seen.add(text)
        slacks, found = judge(drawn[0])
        if found is not None:
            return _shrunk(decode, judge, drawn[1], len(text), found, generator) if shrink else found
        has_counted |= slacks is not None
        for label, slack in (slacks or {}).items():
            if label not in tightest or slack <= tightest[label][0]:
                tightest[label] = slack, drawn[1]
    return None


def _shrunk(
    decode: Callable[[bytes], tuple[Any, bytes] | None],
    judge: Callable[[Any], tuple[dict[str, float] | None, Found | None]],
    source: bytes,
    length: int,
    found: Found,
    generator: random.Random,
) -> Found:
    """The finding on a case nearby that is shorter to write down."""
    for _ in range(SHRINKING_STEPS):
        drawn = decode(_mutated(source, generator))
        if drawn and len(text := describe(drawn[0])) < length and (shorter := judge(drawn[0])[1]) is not None:
            source, length, found = drawn[1], len(text), shorter
    return found
