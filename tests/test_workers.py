"""How work is shared among threads, and how its progress is told."""

import importlib
import pkgutil
import threading
from dataclasses import fields, is_dataclass

import numpy as np
import pytest

import mae_cli as mae
from mae_cli import analysis, model
from mae_cli._util.workers import Workers, lazy


@pytest.mark.parametrize("threads", [1, 2, 3])
def test_shares_tile_the_items_and_cost_about_the_same(threads):
    costs = np.random.default_rng(0).integers(1, 10, 1000) * np.repeat([1, 5], 500)
    shares = Workers(threads).split(costs)
    assert np.concatenate([np.arange(1000)[own] for own in shares]).tolist() == list(range(1000))
    assert len(shares) == (4 * threads if threads > 1 else 1)
    assert np.ptp([costs[own].sum() for own in shares]) <= 2 * costs.max()
    assert Workers(threads).split(costs[:0]) == []
    assert Workers(threads).split(costs[:1]) == [slice(0, 1)]


@pytest.mark.parametrize(
    ("threads", "columns", "within"), [(1, 3, 1), (3, 5, 3), (3, 6, 1), (2, 4, 1)]
)
def test_threads_take_whole_columns_if_each_gets_two(threads, columns, within):
    told = []
    workers = Workers(threads, told.append).during(1, 4)
    found = workers.each_column(lambda n, own: (n, own.threads, threading.get_ident()), columns)
    assert [own[:2] for own in found] == [(n, within) for n in range(columns)]
    assert (found[0][2] == threading.get_ident()) == (within == threads)
    assert sorted(told) == pytest.approx(np.linspace(0.25, 0.5, columns + 1)[1:])


@pytest.mark.parametrize("threads", [0, -1, 1.5])
def test_threads_are_a_whole_number_from_1(threads):
    with pytest.raises(mae.InputError, match="at least 1"):
        Workers.of(threads)
    assert [Workers.of(n).threads for n in (1, 70)] == [1, 70]


def test_a_lazy_property_is_computed_once_for_each_instance():
    class Holder:
        @lazy
        def value(self):
            return object()

    one, other = Holder(), Holder()
    assert one.value is one.value is not other.value


def test_a_failure_cancels_the_work_that_has_not_begun():
    begun, pause = [], threading.Event()

    def work(number):
        begun.append(number)
        pause.wait(0.01)
        raise mae.InputError("stop")

    with pytest.raises(mae.InputError):
        Workers(2).map(work, range(1000))
    assert len(begun) < 1000


def records():
    for package in (model, analysis):
        for found in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            for thing in vars(importlib.import_module(found.name)).values():
                if is_dataclass(thing) and thing.__module__ == found.name:
                    yield thing


def test_what_threads_and_caches_share_cannot_be_changed():
    assert [own for own in records() if not own.__dataclass_params__.frozen] == []


def test_a_record_of_arrays_is_compared_by_identity():
    """Comparing its fields would raise, and it could not be the key of a cache."""
    holders = [own for own in records() if any("numpy" in str(f.type) for f in fields(own))]
    assert len(holders) > 10
    assert [own for own in holders if own.__dataclass_params__.eq] == []
