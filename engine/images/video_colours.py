"""HEIC and AVIF pictures that name their colours by the codes of video (ITU-T H.273), as HDR does.

Taken for sRGB, such pixels look grey and flat. The curves are those of ITU-R BT.2100.
"""

import re
from typing import NamedTuple

import numpy as np
from PIL import Image

from engine.common import Array
from engine.images.colour import scaled_to_bytes

_PQ = 16  # H.273's code for the perceptual quantizer's transfer curve
_HLG = 18  # and for hybrid log-gamma
_DIFFUSE_WHITE = 203.0  # cd/m², which becomes sRGB's white
_HLG_PEAK = 1000.0  # cd/m², of the display that HLG is rendered for
_KNEE = 0.75  # of white; from here on, highlights are compressed if there are any
_ROWS_AT_ONCE = 256  # bounds the memory

# x and y of red, green and blue, by their code. All have the white point D65.
_SRGB = 1
_PRIMARIES = {
    _SRGB: ((0.640, 0.330), (0.300, 0.600), (0.150, 0.060)),
    9: ((0.708, 0.292), (0.170, 0.797), (0.131, 0.046)),  # BT.2020
    12: ((0.680, 0.320), (0.265, 0.690), (0.150, 0.060)),  # Display P3
}
_D65 = (0.3127, 0.3290)


class VideoColours(NamedTuple):
    primaries: int
    transfer: int

    @classmethod
    def of(cls, image: Image.Image, head: bytes) -> "VideoColours | None":
        """None if the image is sRGB, or has an ICC profile that describes it."""
        if stated := image.info.get("nclx_profile"):
            found = cls(int(stated["color_primaries"]), int(stated["transfer_characteristics"]))
        elif image.format == "AVIF" and (box := re.search(rb"colrnclx\0(.)\0(.)", head, re.S)):
            found = cls(box[1][0], box[2][0])  # Pillow does not pass these on
        else:
            return None
        is_wide = found.primaries in _PRIMARIES and found.primaries != _SRGB
        return found if found.is_hdr or (is_wide and not image.info.get("icc_profile")) else None

    @property
    def is_hdr(self) -> bool:
        return self.transfer in (_PQ, _HLG)

    def to_srgb(self, image: Image.Image) -> Image.Image:
        """An RGB or RGBA image, with no profile."""
        pixels = np.array(image.convert("RGBA" if image.has_transparency_data else "RGB"))
        step = 1 + max(image.size) // 512
        brightest = float(np.percentile(self._light(pixels[::step, ::step, :3]).max(axis=2), 99))
        for top in range(0, len(pixels), _ROWS_AT_ONCE):
            rows = pixels[top : top + _ROWS_AT_ONCE, :, :3]
            rows[:] = scaled_to_bytes(_srgb_curve(_compressed(self._light(rows), brightest)), 1)
        converted = Image.fromarray(pixels)
        converted.info = {**image.info, "icc_profile": None}
        return converted

    def _light(self, pixels: Array) -> Array:
        """Linear light in sRGB's primaries, in which diffuse white is 1."""
        signal = np.arange(256) / 255
        own = _to_xyz(self.primaries if self.primaries in _PRIMARIES else _SRGB)
        if self.transfer == _PQ:
            power = signal ** (32 / 2523)
            ratio = np.maximum(power - 107 / 128, 0) / (2413 / 128 - 2392 / 128 * power)
            light = (10_000 / _DIFFUSE_WHITE * ratio ** (8192 / 1305))[pixels]
        elif self.transfer == _HLG:
            upper = (np.exp((signal - 0.55991073) / 0.17883277) + 0.28466892) / 12
            scene = np.where(signal <= 0.5, signal**2 / 3, upper)[pixels]
            light = _HLG_PEAK / _DIFFUSE_WHITE * (scene @ own[1])[..., None] ** 0.2 * scene
        else:
            upper = ((signal + 0.055) / 1.055) ** 2.4
            light = np.where(signal <= 0.04045, signal / 12.92, upper)[pixels]
        return (light @ np.linalg.solve(_to_xyz(_SRGB), own).T).clip(0)


def _to_xyz(primaries: int) -> Array:
    """The matrix from linear RGB to CIE XYZ."""
    x, y = np.array([*_PRIMARIES[primaries], _D65]).T
    xyz = np.array([x, y, 1 - x - y]) / y
    return xyz[:, :3] * np.linalg.solve(xyz[:, :3], xyz[:, 3])


def _compressed(light: Array, brightest: float) -> Array:
    """Above the knee, bent smoothly so that the brightest light comes down to white."""
    if brightest <= 1:
        return light
    peaks = np.maximum(light.max(axis=-1, keepdims=True), _KNEE)
    excess = peaks - _KNEE
    bend = 1 / (1 - _KNEE) - 1 / (brightest - _KNEE)
    return light * (_KNEE + excess / (1 + bend * excess)) / peaks


def _srgb_curve(light: Array) -> Array:
    return np.where(light <= 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)
