"""Every item of the report, in its order."""

from collections.abc import Sequence

from palmverify.errors import InputError
from palmverify.reproductions import asap, beyond, comparison, palm_i, titan
from palmverify.reproductions.experiment import Experiment

EXPERIMENTS: tuple[Experiment, ...] = (
    *titan.EXPERIMENTS,
    *palm_i.EXPERIMENTS,
    *asap.EXPERIMENTS,
    *comparison.EXPERIMENTS,
    *beyond.EXPERIMENTS,
)


def select(ids: Sequence[str]) -> list[Experiment]:
    """The items with these ids, or all of them for no id. A paper's id stands for all its items.

    Examples
    --------
    >>> [experiment.id for experiment in select(["titan/table-4", "titan/table-1"])]
    ['titan/table-1', 'titan/table-4']
    """
    names = {e.id: {e.id, e.id.partition("/")[0]} for e in EXPERIMENTS}
    for name in ids:
        if not any(name in known for known in names.values()):
            raise InputError(f"there is no item {name!r}; `palmverify reproduce --list` shows the ids")
    return [e for e in EXPERIMENTS if not ids or names[e.id].intersection(ids)]
