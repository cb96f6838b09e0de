"""A C3D file written byte by byte from its specification, so that any field can be made odd."""

import struct

import numpy as np

BLOCK = 512
PROCESSORS = {"Intel": 84, "DEC": 85, "MIPS": 86}


def c3d_bytes(points, analogs, parameters=(), header=(), processor="Intel", scale=-1.0):
    """`points` are frames by markers by 4, and `analogs` frames by samples by channels.

    A parameter is a list of strings, of floats or of ints, or one number. None leaves it out.
    """
    (frames, markers, _), (_, samples, channels) = points.shape, analogs.shape
    order = ">" if processor == "MIPS" else "<"

    def floats(values):
        if processor != "DEC":
            return np.array(values, order + "f4").tobytes()
        # DEC's exponent is greater by 2, and its two words come in the other order.
        return (4 * np.array(values, "<f4").ravel()).view("<u2").reshape(-1, 2)[:, ::-1].tobytes()

    def words(values):
        return (np.array(values, np.int64) % 2**16).astype(order + "u2").tobytes()

    def record(group, name, body):
        start = struct.pack("bb", len(name), group) + name.encode()
        return start + words([len(body) + 3]) + body + b"\0"

    def encoded(value):
        items, shape = (value, [len(value)]) if isinstance(value, list) else ([value], [])
        if isinstance(items[0], str):
            width = max(1, *map(len, items))
            size, shape, data = -1, [width, *shape], "".join(i.ljust(width) for i in items).encode()
        else:
            size, data = (4, floats(items)) if isinstance(items[0], float) else (2, words(items))
        return struct.pack(f"bB{len(shape)}B", size, len(shape), *shape) + data

    stated = {
        "POINT:USED": markers,
        "POINT:FRAMES": min(frames, 65_535),
        "POINT:SCALE": scale,
        "POINT:RATE": 100.0,
        "POINT:LABELS": [f"m{n}" for n in range(markers)] or None,
        "ANALOG:USED": channels,
        "ANALOG:RATE": 100.0 * samples,
        "ANALOG:LABELS": [f"a{n}" for n in range(channels)] or None,
    } | dict(parameters)
    groups = ["POINT", "ANALOG", "TRIAL", "ROTATION"]
    section = b"".join(record(-n, name, b"") for n, name in enumerate(groups, 1))
    for key, value in stated.items():
        if value is not None:
            group, name = key.split(":")
            section += record(groups.index(group) + 1, name, encoded(value))
    blocks = len(section) // BLOCK + 2
    fields = {"first": 1, "last": min(frames, 65_535), "scale": scale, "rate": 100.0} | dict(header)
    head = b"\2\x50" + words([markers, samples * channels, fields["first"], fields["last"], 0])
    head += floats([fields["scale"]]) + words([blocks + 2, samples]) + floats([fields["rate"]])
    section = bytes([1, 0x50, blocks, PROCESSORS[processor]]) + section
    values = np.hstack([points.reshape(frames, -1), analogs.reshape(frames, -1)])
    data = floats(values) if scale < 0 else words(values)
    padding = bytes(-len(data) % BLOCK)
    return head.ljust(BLOCK, b"\0") + section.ljust(blocks * BLOCK, b"\0") + data + padding
