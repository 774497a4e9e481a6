"""Data and a model, brought together."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from hyperpta.data.pulsar import Pulsar
from hyperpta.model.columns import columns_of
from hyperpta.model.layout import Layout
from hyperpta.model.settings import Model
from hyperpta.reduction.statistics import Reduced


@dataclass(frozen=True, eq=False)
class Problem:
    """All that a likelihood or a sampler needs."""

    layout: Layout
    reduced: Reduced  #: exactly the columns that the model uses
    available: Reduced  #: every column that was reduced
    pulsars: Sequence[Pulsar] | None = None  #: None if the data came already reduced

    @classmethod
    def of(cls, available: Reduced, model: Model, pulsars: Sequence[Pulsar] | None = None) -> "Problem":
        """``model`` must give a count of modes."""
        reduced = available.select([columns_of(model, name) for name in available.names])
        layout = Layout(model, reduced.names, reduced.positions, reduced.grid, reduced.spans)
        return cls(layout, reduced, available, pulsars)

    @property
    def model(self) -> Model:
        return self.layout.model

    def varied(self, **changes: Any) -> "Problem":
        """The same data under a model that differs in the given fields, with no new reduction."""
        return Problem.of(self.available, replace(self.model, **changes), self.pulsars)
