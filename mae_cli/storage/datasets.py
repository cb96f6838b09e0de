"""Arrays in a run file: small, quick to write, and checked when they are read."""

import zlib
from typing import Any

import h5py
import numpy as np
from numpy.typing import ArrayLike

from mae_cli._util.arrays import Array

CHUNK = 2**17  # values
SONATA_CHUNK = 2**13  # spikes; the cells that fire in so short a time have ids of few bits
TEXT = h5py.h5t.py_create(h5py.string_dtype(), logical=True)


def put(group: h5py.Group, name: str, values: ArrayLike, units: str) -> None:
    data = np.asarray(values)
    if data.ndim != 1 or not data.size:
        filters = {"fletcher32": True, "shuffle": True, "compression": 1} if data.size else {}
        group.create_dataset(name, data=data, **filters).attrs["units"] = units
        return
    if data.size < CHUNK:
        plan = _plan(data.size)
        plan.set_shuffle()
        plan.set_deflate(1)
        _put_checked(group, name, data, units, plan)
        return
    options = {"chunks": (CHUNK,), "shuffle": True, "compression": 1}
    dataset = group.create_dataset(name, data.shape, data.dtype, **options)
    dataset.attrs["units"] = units
    for first in range(0, data.size, CHUNK):
        dataset.id.write_direct_chunk((first,), _deflated(data[first : first + CHUNK]))


def _deflated(values: Array) -> bytes:
    """Compress as HDF5's filters would, but seek only runs, which is quicker. zlib checks it."""
    planes = np.zeros((values.itemsize, CHUNK), np.uint8)
    raw = np.ascontiguousarray(values).view(np.uint8)
    planes[:, : values.size] = raw.reshape(values.size, -1).T
    packer = zlib.compressobj(1, strategy=zlib.Z_RLE)
    packed = [packer.compress(plane.data) + packer.flush(zlib.Z_BLOCK) for plane in planes]
    return b"".join([*packed, packer.flush()])


def put_for_sonata(group: h5py.Group, name: str, data: Array, units: str) -> None:
    """libsonata cannot inflate. It does have HDF5's own filter that drops the unused bits."""
    if not data.size:
        put(group, name, data, units)
        return
    plan = _plan(min(data.size, SONATA_CHUNK))
    if data.size >= SONATA_CHUNK and data.dtype.kind == "u":
        plan.set_scaleoffset(h5py.h5z.SO_INT, h5py.h5z.SO_INT_MINBITS_DEFAULT)
    _put_checked(group, name, data, units, plan)


def _plan(chunk: int) -> Any:
    plan = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    plan.set_chunk((chunk,))
    plan.set_obj_track_times(False)
    return plan


def _put_checked(group: h5py.Group, name: str, data: Array, units: str, plan: Any) -> None:
    """Write an array with a checksum. For a small one, h5py's usual calls take thrice as long."""
    plan.set_fletcher32()
    kind, shape = h5py.h5t.py_create(data.dtype), h5py.h5s.create_simple(data.shape)
    dataset = h5py.h5d.create(group.id, name.encode(), kind, shape, plan)
    dataset.write(h5py.h5s.ALL, h5py.h5s.ALL, np.ascontiguousarray(data))
    text = np.array(units, h5py.string_dtype())
    h5py.h5a.create(dataset, b"units", TEXT, h5py.h5s.create(h5py.h5s.SCALAR)).write(text)


def narrowest(values: Array) -> Array:
    """Some whole numbers, in the smallest type that holds them exactly."""
    if values.dtype.kind == "f":
        single = values.astype(np.float32)
        return single if np.array_equal(single, values) else values
    bounds = (int(values.min(initial=0)), int(values.max(initial=0)))
    return values.astype(np.result_type(*map(np.min_scalar_type, bounds)))
