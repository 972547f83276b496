"""A solid conductor that a circuit feeds."""

from dolfinx_qn.errors import InputError
from dolfinx_qn.model.coils import Coil
from dolfinx_qn.model.domain import Group


class SolidConductor(Coil):
    """A bar, wire or foil with skin and proximity effect. It is fed and wired like any coil.

    Its regions need a `conductivity` in the problem, from which its own resistance follows.

    Args:
        positive: Its regions. In 2-D these carry the current along +z, or round the axis so as to
            drive flux up it.
        negative: In 2-D, the regions with the return current, if they are in the mesh.
        terminals: In 3-D, the two flux-parallel boundaries where the current enters and leaves.
        in_series: In 2-D, whether each separate piece of the regions is one turn, as in a foil
            winding. By default the pieces of each side are in parallel.
        resistance: Of what is not meshed, such as the leads, in Ω. It has the shape ().

    Examples:
        >>> _ = Path("wire.geo").write_text('''SetFactory("OpenCASCADE");
        ... Disk(1) = {0, 0, 0, 5};  Physical Surface("wire") = {1};  MeshSize{:} = 0.5;''')
        >>> wire = qn.read_mesh("wire.geo", unit="mm", order=2)
        >>> coils = {"wire": qn.SolidConductor("wire")}
        >>> problem = qn.Problem(wire, {}, coils, conductivity={"wire": 5.8e7}, degree=2)
        >>> sweep = qn.Solver(problem).solve_harmonic([1, 5000], currents={"wire": 1.0})
        >>> [f"{1e3 * solution.impedance('wire').real:.2f} mΩ" for solution in sweep]
        ['0.22 mΩ', '0.65 mΩ']
    """

    def __init__(
        self,
        positive: Group,
        negative: Group | None = None,
        *,
        terminals: tuple[Group, Group] | None = None,
        in_series: bool = False,
        resistance: float = 0.0,
    ) -> None:
        super().__init__(resistance)
        is_a_pair = isinstance(terminals, tuple | list) and len(terminals) == 2
        if terminals is not None and not is_a_pair:
            raise InputError(f"terminals must be two boundaries, (in, out), not {terminals!r:.80}.")
        self.positive, self.negative = positive, negative
        self.terminals, self.in_series = terminals, bool(in_series)

    @property
    def regions(self) -> list[Group]:
        return [self.positive] if self.negative is None else [self.positive, self.negative]

    def __repr__(self) -> str:
        words = [*map(repr, self.regions)]
        if self.terminals is not None:
            words.append(f"terminals={self.terminals!r}")
        if self.in_series:
            words.append("in_series=True")
        return f"SolidConductor({', '.join(words)})"
