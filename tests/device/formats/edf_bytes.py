"""EDF and BDF files put together field by field, so that any rule can be broken."""

import numpy as np

FIXED_FIELDS = {
    "patient": (80, "X X X X"),
    "recording": (80, "Startdate 02-MAR-2021 X X X"),
    "date": (8, "02.03.21"),
    "time": (8, "09.01.17"),
    "header_bytes": (8, None),
    "kind": (44, "EDF+C"),
    "n_records": (8, None),
    "record_s": (8, "1"),
    "n_signals": (4, None),
}
SIGNAL_FIELDS = {
    "label": (16, None),
    "transducer": (80, ""),
    "unit": (8, "uV"),
    "physical_min": (8, "-3276.8"),
    "physical_max": (8, "3276.7"),
    "digital_min": (8, "-32768"),
    "digital_max": (8, "32767"),
    "filters": (80, ""),
    "size": (8, None),
    "reserved": (32, ""),
}
UV_PER_COUNT = 0.1
ANNOTATION_BYTES = 120


def signal(label, counts=None, *, rate_hz=100, seconds=4, **fields):
    """By default 20 µV of noise, which differs from label to label."""
    if counts is None:
        counts = np.random.default_rng(list(label.encode())).normal(0, 200, rate_hz * seconds)
    return {"label": label, "size": rate_hz, "counts": np.rint(counts).astype("<i4").reshape(-1, rate_hz), **fields}


def microvolts(made):
    return made["counts"].ravel() * UV_PER_COUNT


def edf_bytes(signals, *, annotations=None, bdf=False, padding=b" ", **fixed):
    """`annotations` has the bytes of each record's annotation signal."""
    width, n_records = (3 if bdf else 2), len(signals[0]["counts"])
    records = [
        b"".join(made["counts"][record].view(np.uint8).reshape(-1, 4)[:, :width].tobytes() for made in signals)
        for record in range(n_records)
    ]
    if annotations is not None:
        records = [
            record + notes.ljust(ANNOTATION_BYTES, b"\0") for record, notes in zip(records, annotations, strict=True)
        ]
        signals = [
            *signals,
            {"label": "BDF Annotations" if bdf else "EDF Annotations", "size": ANNOTATION_BYTES // width},
        ]
    fixed = {"header_bytes": 256 * (len(signals) + 1), "n_records": n_records, "n_signals": len(signals), **fixed}

    def field(given, name, size, default):
        value = given.get(name, default)
        return (value if isinstance(value, bytes) else str(value).encode()).ljust(size, padding)[:size]

    header = [b"\xffBIOSEMI" if bdf else b"0".ljust(8, padding)]
    header += [field(fixed, name, *shape) for name, shape in FIXED_FIELDS.items()]
    header += [field(made, name, *shape) for name, shape in SIGNAL_FIELDS.items() for made in signals]
    return b"".join(header + records)


def record_times(*onsets_s):
    return [f"+{onset_s}\x14\x14\0".encode() for onset_s in onsets_s]
