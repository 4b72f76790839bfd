"""Which words of a printed header belong to which column. A name may have several words."""

import re
from collections.abc import Iterator

from palmverify.files.logs.console import Word, words
from palmverify.files.logs.names import has_usual_name
from palmverify.files.tables.table import is_rule

_PHRASE = re.compile(r"\S+(?: \S+)*")
# Words that are one name even where only single spaces part all names.
_COMPOUND = re.compile(
    r"(?:(?:cpu|wall|run|total|elapsed) time|(?:step|grad|gradient|residual) (?:norm|size|length)|norm of \S+"
    r"|(?:obj|objective|function|cost|loss) (?:value|val|function|func|reduction|change|decrease)"
    r"|(?:pri|prim|primal|dua|dual|rel|relative|train|training|val|test|best|delta) \S+"
    r"|\S+)(?!\S)(?: [(\[]\S+[)\]])?",
    re.IGNORECASE,
)


def column_names(
    text: str, above: str, spans: list[Word] | None, width: int, has_tail: bool
) -> list[str] | None:
    """One name for each column, or None if the words cannot be shared out beyond doubt.

    Parameters
    ----------
    above
        The line just above, which may hold the first halves of names.
    spans
        Where the columns stand, if they have fixed widths.
    has_tail
        Rows may end in words, which have a name too.
    """
    for line in dict.fromkeys([re.sub(r"^(\s*)[#%]", r"\1 ", text), text]):
        for names in _readings(line, spans):
            if len(names) in (width, width + has_tail):
                return _with_first_halves(names[:width], above, spans)
    return None


def _readings(line: str, spans: list[Word] | None) -> Iterator[list[str]]:
    """Ways to split a header, the most reliable first."""
    if "|" in line:
        names = [name.strip() for name in line.strip().removeprefix("|").removesuffix("|").split("|")]
        if all(names[1:]) and not any("  " in name for name in names):  # else the bars are those of a norm
            yield names
        line = re.sub(r"(?<!\S)\|(?!\S)", " ", line)
    phrases = _PHRASE.findall(line)
    if len(phrases) > 1 or spans is None or len(spans) == 1:
        yield phrases
    if spans and len(phrases) > 1 and (aligned := _aligned(line, spans)):
        yield aligned
    yield [name for phrase in phrases for name in _COMPOUND.findall(phrase)]


def _aligned(line: str, spans: list[Word]) -> list[str] | None:
    """The words above each column. A word above none joins its neighbour, unless two spaces part them."""
    names: list[list[str]] = [[] for _ in spans]
    for phrase in _PHRASE.finditer(line):
        parts = [
            Word(m[0], m.start() + phrase.start(), m.end() + phrase.start())
            for m in re.finditer(r"\S+", phrase[0])
        ]
        under = [[place for place, span in enumerate(spans) if span.overlaps(part)] for part in parts]
        owners = {place for places in under for place in places}
        if any(len(places) > 1 for places in under) or (len(owners) > 1 and not all(under)):
            return None
        if any(names[place] for place in owners):
            return None
        for part, places in zip(parts, under, strict=True):
            for place in places or owners:
                names[place].append(part.text)
    # pandas and R print the index of a table under no name.
    return [" ".join(name) for name in names] if all(names[1:]) and len(names) > 1 else None


def _with_first_halves(names: list[str], above: str, spans: list[Word] | None) -> list[str]:
    """Names that take two lines, such as "Norm of" above "step". A title is not aligned with the columns."""
    if (
        not spans
        or is_rule(above)
        or re.search(r"[0-9:=]", above)
        or has_usual_name([w.text for w in words(above)])
    ):
        return names
    halves = {}
    for phrase in _PHRASE.finditer(above):
        under = [place for place, span in enumerate(spans) if span.overlaps(Word("", *phrase.span()))]
        if len(under) != 1 or under == [0]:
            return names
        halves[under[0]] = phrase[0]
    return [f"{halves[place]} {name}" if place in halves else name for place, name in enumerate(names)]
