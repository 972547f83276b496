"""Windings and outside components between named nodes."""

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

from dolfinx_qn.errors import InputError, finite_number, positive_number

type Branches = Mapping[str, Sequence[Any]] | None


class Branch(NamedTuple):
    """One two-pole of a network.

    Attributes:
        kind: The argument of `Network` that lists it.
        start: The node at which its current enters it; for a source, at which that leaves it.
        end: The other node.
        value: In Ω, H or F; zero for a winding or a source.
        first_voltage: A capacitor's voltage before the first step.
    """

    kind: str
    start: Hashable
    end: Hashable
    value: float = 0.0
    first_voltage: float = 0.0


_UNITS = {"resistors": "ohms", "inductors": "henries", "capacitors": "farads"}


def _branch(kind: str, name: str, entry: Any) -> Branch:
    form, lengths = "(node, node)", [2]
    if kind in _UNITS:
        form, lengths = f"(node, node, {_UNITS[kind]})", [3, 4] if kind == "capacitors" else [3]
    label = f"{kind}[{name!r}]"
    if not isinstance(entry, tuple | list) or len(entry) not in lengths:
        raise InputError(f"{label} must be {form}, not {entry!r:.80}.")
    start, end, *numbers = entry
    if not all(isinstance(node, str | int) for node in (start, end)):
        raise InputError(f"The nodes of {label} must be names or whole numbers.")
    if kind not in _UNITS:
        return Branch(kind, start, end)
    value = positive_number(f"The value of {label}", numbers[0])
    voltage = finite_number(f"The voltage of {label}", numbers[1]) if numbers[1:] else 0.0
    return Branch(kind, start, end, value, voltage)


class Network:
    """An electric network. Each argument is a dict of branches by name, and each names two nodes.

    A branch's voltage is that of its first node against its second. Its current flows through it
    from the first to the second, but a source's flows out of it at the first. So a source that
    delivers power has a voltage and a current of one sign. All values have the shape ().

    A run feeds each source with a current in A or a voltage in V. One that is not fed is open, and
    serves as a voltmeter. The network needs no ground, and may be in several parts.

    Args:
        windings: `(node, node)`, by the name of a coil or of a `Circuit` of the problem.
        resistors: `(node, node, ohms)`.
        inductors: `(node, node, henries)`.
        capacitors: `(node, node, farads)`, and optionally the voltage in V at the start.
        sources: `(node, node)`.

    Examples:
        Three phases in star, with a free star point, on a supply in star:

        >>> star = qn.Network(
        ...     windings={"a": ("A", "star"), "b": ("B", "star"), "c": ("C", "star")},
        ...     sources={"u": ("A", "neutral"), "v": ("B", "neutral"), "w": ("C", "neutral")},
        ... )
        >>> star
        Network(6 branches between 5 nodes)
    """

    def __init__(
        self,
        windings: Branches = None,
        *,
        resistors: Branches = None,
        inductors: Branches = None,
        capacitors: Branches = None,
        sources: Branches = None,
    ) -> None:
        given = {
            "windings": windings,
            "resistors": resistors,
            "inductors": inductors,
            "capacitors": capacitors,
            "sources": sources,
        }
        self._branches: dict[str, Branch] = {}
        for kind, entries in given.items():
            if not isinstance(entries, Mapping | None):
                raise InputError(f"{kind} must be a dict by name, not {entries!r:.80}.")
            for name, entry in (entries or {}).items():
                if name in self._branches:
                    raise InputError(f"Two branches of the network are called {name!r}.")
                self._branches[name] = _branch(kind, name, entry)
        if not self._branches:
            raise InputError("A Network needs some branches.")
        self._ends = Counter(node for b in self._branches.values() for node in (b.start, b.end))
        for name, branch in self._branches.items():
            for node in branch.start, branch.end:
                if self._ends[node] == 1:
                    raise InputError(
                        f"The node {node!r} floats: only {name!r} is joined to it. Is it misspelt? "
                        "For open terminals, put a source between them and do not feed it."
                    )

    def __repr__(self) -> str:
        return f"Network({len(self._branches)} branches between {len(self._ends)} nodes)"


def branches_of(network: Network | None) -> Mapping[str, Branch]:
    """The branches by name. They are no member of `Network`, whose members stay for good."""
    return {} if network is None else network._branches  # noqa: SLF001
