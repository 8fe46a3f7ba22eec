"""What the results of all properties share."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Self

from lddm.core.findings import Finding
from lddm.measure import answer
from lddm.measure.quantity import Quantity
from lddm.measure.sampling import Sampling

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Row = dict[str, Any]
NOT_CONVERGED = "the solve did not converge; allow more `max_iterations`, or loosen `tol`"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """Quote its ``best``. A notebook shows that as a table, and `plot` draws it.

    Attributes
    ----------
    best : a `Quantity` for each key, such as "porosity" or "kz". Each is the value for the sample
        itself, within any mask, by the best method that the input allows.
    shape : that of the sample that was solved.
    findings : what is wrong with a grey scan, and what was done about it: a tuple of `Finding`.
    greys : a scan's ``levels`` by label, ``threshold``, ``noise``, and ``blur`` in cells as (x, y,
        z).
    mask_fraction : the share of the box that lies inside any mask.
    within_mask : the same result for the masked sample itself, where this one is the box's.
    subvolumes : if they were asked for, the number of ``blocks``, and how each value spreads over
        them.
    sampling : for each of those values, how far another sample of this size would differ: a
        `Sampling`.
    """

    k_name: ClassVar[str] = ""
    """What its keys such as "kz" are called."""
    of_image: ClassVar[tuple[str, ...]] = ()
    """The fields that a solve without the image leaves open, as `Plan.with_image` says."""
    summarised: ClassVar[tuple[str, ...]] = ()
    """The attributes that a summary holds beside the fields."""

    converged: bool
    shape: tuple[int, ...] = ()
    findings: tuple[Finding, ...] = ()
    greys: dict[str, Any] | None = None
    mask_fraction: float | None = None
    within_mask: Self | None = None
    subvolumes: dict[str, Any] | None = None
    sampling: dict[str, Sampling | None] | None = None
    block_rows: dict[str, list[Row]] = field(default_factory=dict, repr=False)
    """Each block's values, under "subvolumes" and "sampling"."""

    @property
    def own(self) -> Self:
        return self.within_mask or self

    @cached_property
    def best(self) -> dict[str, Quantity]:
        return self.own.answers()

    @property
    def is_withheld(self) -> bool:
        """Whether a finding withholds any value."""
        return any(each.effect == "withheld" for each in self.own.findings)

    def plot(self) -> "Figure":
        """Each value of ``best`` with its interval, as a Matplotlib figure."""
        from matplotlib import pyplot

        from lddm.measure.plots import draw_answer

        return draw_answer(pyplot.figure(), answer.lines(self.best, self.k_name))

    def __repr__(self) -> str:
        rows = (line.cells for line in answer.lines(self.best, self.k_name) if "_" not in line.key)
        return f"<{type(self).__name__}: {', '.join(f'{row[0]} {row[1]}' for row in rows)}>"

    def __str__(self) -> str:
        return answer.as_text(self.best, self.k_name)

    def _repr_html_(self) -> str:
        return answer.as_html(self.best, self.k_name)

    def why_withheld(self, axis: str | None = None) -> str:
        """From the findings that bear on the whole scan, or on this axis."""
        causes = (k for k in self.findings if k.effect == "withheld" and k.axis in (None, axis))
        return "; ".join(f"{each.message} ({each.kind}, withheld)" for each in causes)

    def summary(self) -> dict[str, Any]:
        """Every number, without the fields on the cells."""
        names = (*(each.name for each in fields(self) if each.repr), *self.summarised)
        within = self.within_mask and self.within_mask.summary()
        return {"best": self.best} | {k: getattr(self, k) for k in names} | {"within_mask": within}

    # Each property gives the first of these, and as many of the others as it needs.

    def answers(self) -> dict[str, Quantity]:
        """The values to quote, from this very result. No other place chooses or derives one."""
        raise NotImplementedError

    def sampled(self) -> Mapping[str, float | None]:
        """The values that are found on blocks too."""
        return {}

    def within(self, fraction: float, straight: set[int]) -> Self:
        """For a mask that fills ``fraction`` of the box, with one section along these axes."""
        return self

    def with_axes_of(self, other: Self) -> Self:
        """With the values along the axes that the ``other`` was solved for."""
        return replace(self, converged=self.converged and other.converged)

    def with_the_image(self, image: Self) -> dict[str, Any]:
        """The values of the fields `of_image`, given a solve without the specimen."""
        return {name: getattr(image, name) for name in self.of_image}

    def warnings(self) -> list[Warning]:
        return []

    def remarks(self) -> dict[str, str]:
        """What the command prints under the answer."""
        return {}

    def details(self) -> list[str | dict[str, str]]:
        """What ``--details`` adds: tables, and blocks of labelled lines."""
        return []

    def columns(self, with_details: bool) -> Row:
        """What follows the answer in a row of a table."""
        return {}

    @property
    def cells(self) -> str:
        return "voxels" if len(self.shape) == 3 else "pixels"
