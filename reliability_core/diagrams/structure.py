"""How blocks combine. Series is n of n and parallel is 1 of n, so one gate serves for all."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from reliability_core.groups import Flags, Floats

_FORMS = "a block's name, { series = [...] }, { parallel = [...] } or { k = 2, of = [...] }"
_DEEPEST = 50


@dataclass(frozen=True)
class Gate:
    """Up while at least `needed` of its members are up."""

    needed: int
    members: tuple["Gate | str", ...]

    def block_names(self) -> Iterator[str]:
        """The blocks below this gate, once for each place in which they stand."""
        for member in self.members:
            if isinstance(member, Gate):
                yield from member.block_names()
            else:
                yield member

    def is_up(self, blocks_up: Mapping[str, Flags]) -> Flags:
        is_up: Flags = self._members_up(blocks_up).sum(axis=0, dtype=np.int32) >= self.needed
        return is_up

    def blame(
        self, blocks_up: Mapping[str, Flags], downtime: Floats
    ) -> Iterator[tuple[str, Floats]]:
        """This gate's downtime in each run, split evenly among the members that are down."""
        members_down = ~self._members_up(blocks_up)
        each = downtime / np.maximum(members_down.sum(axis=0, dtype=np.int32), 1)
        for member, is_down in zip(self.members, members_down, strict=True):
            if isinstance(member, Gate):
                yield from member.blame(blocks_up, each * is_down)
            else:
                yield member, each * is_down

    def _members_up(self, blocks_up: Mapping[str, Flags]) -> Flags:
        return np.array(
            [m.is_up(blocks_up) if isinstance(m, Gate) else blocks_up[m] for m in self.members]
        )


def parse_structure(written: object) -> Gate:
    """The gate for nested `series`, `parallel` and `k`/`of` mappings of block names."""
    top = _parse(written, depth=0)
    return top if isinstance(top, Gate) else Gate(1, (top,))


def _parse(written: object, depth: int) -> Gate | str:
    if isinstance(written, str):
        return written
    if depth > _DEEPEST:
        raise ValueError(f"the structure is nested more than {_DEEPEST} deep")
    forms = ({"series"}, {"parallel"}, {"k", "of"})
    if not isinstance(written, Mapping) or set(written) not in forms:
        raise ValueError(f"{written!r} is not {_FORMS}")
    form = next(key for key in written if key != "k")
    listed = written[form]
    if not isinstance(listed, list | tuple) or not listed:
        raise ValueError(f"`{form}` needs a list of at least one member, not {listed!r}")
    members = tuple(_parse(member, depth + 1) for member in listed)
    for member in members:
        if isinstance(member, str) and members.count(member) > 1:
            raise ValueError(
                f"block {member!r} stands twice in one `{form}` list; "
                "give each physical unit a name of its own"
            )
    needed = {"series": len(members), "parallel": 1, "of": written.get("k")}[form]
    if isinstance(needed, bool) or not isinstance(needed, int) or not 1 <= needed <= len(members):
        raise ValueError(f"k must be a whole number from 1 to {len(members)}, not {needed!r}")
    return Gate(needed, members)
