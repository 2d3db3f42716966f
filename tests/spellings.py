"""Every JSON spelling of a complex array, written without the package's own code."""

import base64

import numpy as np


def _each(write):
    def spell(values):
        return [spell(row) for row in values] if np.ndim(values) else write(complex(values))

    return spell


def _matlab(z):
    return f"{z.real!r} {'-' if z.imag < 0 else '+'} {abs(z.imag)!r}i"


def parts(values):
    return {"re": np.real(values).tolist(), "im": np.imag(values).tolist()}


def packed(values, datatype="cf64_le", part="<f8", offset=0):
    interleaved = np.stack([np.real(values), np.imag(values)], axis=-1) + offset
    text = base64.b64encode(interleaved.astype(part).tobytes()).decode()
    return {"base64": text, "dtype": datatype, "shape": list(np.shape(values))}


SPELLINGS = {
    "parts": parts,
    "pairs": _each(lambda z: [z.real, z.imag]),
    "objects": _each(lambda z: {"re": z.real, "im": z.imag}),
    "python": _each(repr),
    "bare": _each(lambda z: repr(z).strip("()")),
    "matlab": _each(_matlab),
    "base64": packed,
}
