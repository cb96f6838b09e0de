"""The synapses, and how those of a further sequence join them."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np

from mae_cli._util.arrays import Ints, Ints32, distinct, gathered, starts_of
from mae_cli.config.protocol import Learning

CELL_BITS = 32


@dataclass(frozen=True, eq=False)
class Wiring:
    """Binary synapses, ordered by γ node. A node is a γ cell or, with branches, one branch.

    Nodes are ordered by column. Within a column, one label's are ordered by age.
    """

    s_cell: Ints32  # one entry a synapse, numbered within the node's column
    node_start: Ints  # where each node's synapses start, and then where the last ones end
    node_label: Ints  # one entry a node: an index into the network's labels
    node_column: Ints
    node_pool: Ints  # nodes whose spikes the decoder reads together

    @property
    def node(self) -> Ints32:
        """Each synapse's node."""
        return np.repeat(np.arange(self.node_label.size, dtype=np.int32), np.diff(self.node_start))

    def column(self, column: int) -> tuple[int, Ints, Ints32]:
        """A column's first node, where each of its nodes' synapses start, and their S cells."""
        first, end = np.searchsorted(self.node_column, [column, column + 1])
        starts = self.node_start[first : end + 1]
        return int(first), starts - starts[0], self.s_cell[starts[0] : starts[-1]]

    def only(self, nodes: Ints) -> "Wiring":
        starts, cells = gathered(self.node_start, self.s_cell, nodes)
        of_nodes = self.node_label[nodes], self.node_column[nodes], self.node_pool[nodes]
        return Wiring(cells, starts, *of_nodes)

    def within(self, most_branches: int | None) -> "Wiring":
        """This wiring with only the newest branches of each γ cell."""
        if most_branches is None:
            return self
        cell = self.node_column * (self.node_label.max(initial=0) + 1) + self.node_label
        order = np.argsort(cell, kind="stable")
        newer = np.searchsorted(cell[order], cell[order], "right") - 1 - np.arange(cell.size)
        return self.only(np.sort(order[newer < most_branches]))


class LabelledWiring(NamedTuple):
    wiring: Wiring
    labels: tuple[str, ...]  # those that its `node_label` counts


class JoinedWiring(Wiring):
    """The wirings of several sequences. They are joined when first used, so adding one is quick."""

    additions: tuple[LabelledWiring, ...]
    labels: tuple[str, ...]
    learning: Learning

    def __init__(
        self,
        earlier: LabelledWiring,
        new: LabelledWiring,
        labels: tuple[str, ...],
        learning: Learning,
    ) -> None:
        before = vars(earlier.wiring).get("additions") or (earlier,)
        vars(self).update(additions=(*before, new), labels=labels, learning=learning)

    def __getattr__(self, name: str) -> Any:
        if name not in {field.name for field in fields(Wiring)}:
            raise AttributeError(name)
        if additions := self.additions:  # unless another thread has just joined them
            joined = _joined(additions, self.labels)
            if not self.learning.branches:
                columns = int(joined.node_column.max()) + 1
                joined = on_shared_cells(joined, len(self.labels), columns)
            vars(self).update(vars(joined.within(self.learning.max_branches)), additions=())
        return vars(self)[name]


def _joined(additions: Sequence[LabelledWiring], labels: tuple[str, ...]) -> Wiring:
    number, pools = {label: n for n, label in enumerate(labels)}, 0
    pieces: list[tuple[int, Any, Ints, Ints, Ints]] = []  # of one column of one sequence
    for wiring, own_labels in additions:
        renumbered = np.array([number[label] for label in own_labels])[wiring.node_label]
        for column in distinct(wiring.node_column).tolist():
            first, starts, cells = wiring.column(column)
            nodes = slice(first, first + starts.size - 1)
            own_pools = wiring.node_pool[nodes] + pools
            pieces.append((column, cells, np.diff(starts), renumbered[nodes], own_pools))
        pools += wiring.node_pool.max(initial=-1) + 1
    if not pieces:
        return additions[0].wiring
    columns, *rest = zip(*sorted(pieces, key=lambda piece: piece[0]), strict=True)
    cells, sizes, node_label, node_pool = map(np.concatenate, rest)
    node_column = np.repeat(columns, [sizes_of_piece.size for sizes_of_piece in rest[1]])
    return Wiring(cells, starts_of(sizes), node_label, node_column, node_pool)


def on_shared_cells(wiring: Wiring, labels: int, columns: int) -> Wiring:
    """Merge the branches: a label gets one node in a column, and an S cell one synapse on it."""
    nodes = np.arange(columns * labels)
    owners = (wiring.node_column * labels + wiring.node_label)[wiring.node]
    synapses = distinct((owners << CELL_BITS) + wiring.s_cell)
    starts = np.append(np.searchsorted(synapses, nodes << CELL_BITS), synapses.size)
    cells = (synapses % (1 << CELL_BITS)).astype(np.int32)
    return Wiring(cells, starts, nodes % labels, nodes // labels, nodes % labels)
