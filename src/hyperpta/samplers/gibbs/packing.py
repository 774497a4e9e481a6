"""A problem, arranged as the Gibbs kernels want it."""

from itertools import combinations

import numpy as np

from hyperpta.compiled.gibbs import Packed
from hyperpta.compiled.lanes import padded
from hyperpta.compiled.log_linear import LogLinear
from hyperpta.constants import Indices
from hyperpta.likelihood.problem import Problem
from hyperpta.model.layout import Layout
from hyperpta.model.process import Process

Block = tuple[int, ...]


def pack(problem: Problem) -> tuple[Packed, Indices]:
    """The shared arrays, and the slots of all blocks: each pulsar's in turn, and then the common ones.

    A block of one parameter is filled up with a spare slot, just past the layout's own.
    """
    layout, pulsars = problem.layout, problem.reduced.pulsars
    common = layout.common_size
    own_sizes = np.array([padded(2 * (size - common)) for size in layout.sizes])
    columns = int(own_sizes.max()) + padded(2 * common)
    gram, projection = np.zeros((len(pulsars), columns, columns)), np.zeros((len(pulsars), columns))
    noise = LogLinear.absent(len(pulsars), columns // 2)
    for index, (pulsar, size) in enumerate(zip(pulsars, layout.sizes, strict=True)):
        places = np.concatenate([own_sizes[index] // 2 + np.arange(common), np.arange(size - common)])
        for packed, original in zip(noise, layout.own_noise, strict=True):
            packed[index, places] = original[index, :size]  # type: ignore[index]
        places = (2 * places[:, None] + np.arange(2)).ravel()
        gram[index][np.ix_(places, places)] = pulsar.gram
        projection[index, places] = pulsar.projection

    efac_slots = layout.efac_slots if layout.efac_slots.size else np.full(len(pulsars), -1)
    own_blocks = [
        [block for _, process in processes.values() for block in _blocks(process)] + [(efac,)]
        for processes, efac in zip(layout.own, efac_slots, strict=True)
    ]
    groups = [_free(layout, blocks) for blocks in [*own_blocks, _common_blocks(layout)]]
    spare = len(layout.slot_names)
    slots = np.array([(*block, spare)[:2] for group in groups for block in group], dtype=np.int64).reshape(
        -1, 2
    )
    data = Packed(
        gram,
        projection,
        np.array([pulsar.chi_square for pulsar in pulsars]),
        np.array([float(pulsar.degrees_of_freedom) for pulsar in pulsars]),
        own_sizes,
        *noise,
        efac_slots,
        slots,
        np.cumsum([0] + [len(group) for group in groups[:-1]]),
    )
    return data, slots


def _blocks(process: Process) -> list[Block]:
    slots = process.slots.tolist()
    return [(slot,) for slot in slots] if process.spectrum is None else _pairs(slots)


def _pairs(slots: list[int]) -> list[Block]:
    return list(combinations(slots, min(2, len(slots)))) if slots else []


def _common_blocks(layout: Layout) -> list[Block]:
    """Parameters that trade power are proposed together: the background with the shared noise, bin by bin."""
    common, shared = layout.common, layout.shared_red
    if shared is None:
        return _blocks(common)
    if common.spectrum is not None:
        return _pairs([*common.slots, *shared.slots])
    return [(*common.slots[k : k + 1], *shared.slots[k : k + 1]) for k in range(layout.common_size)]


def _free(layout: Layout, blocks: list[Block]) -> list[Block]:
    """The blocks without their fixed parameters, each once."""
    free = set(layout.free_slots.tolist())
    kept = (tuple(slot for slot in block if slot in free) for block in blocks)
    return [block for block in dict.fromkeys(kept) if block]
