"""From any pixel format to the 8-bit sRGB that a viewer shows."""

import io
import re
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageCms

from engine.common import Array, InputError, slices
from engine.images.tones import BLANK_SPREAD

_PROFILED_MODES = ("L", "RGB", "CMYK")
OVERSHOOT = 0.1  # of white; resampling leaves float images a little outside their range
NARROW_WHITES = {
    f"Only {bits} of the 16 bits are in use, so {2**bits - 1} was taken for white": 2**bits - 1
    for bits in (8, 10, 12, 14)
}
"""Of the depths that cameras and scanners store in 16 bits, by what is said of each."""

_LINEAR = 8  # H.273's code for no transfer curve
_USUAL_GAMMAS = (0.43, 0.48)  # a PNG's gAMA between these stands for sRGB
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


def to_srgb(image: Image.Image) -> Image.Image:
    """An opaque RGB image: deep pixels scaled, the profile applied, transparency over white."""
    profile = image.info.get("icc_profile")
    if image.mode == "F" or image.mode.startswith("I"):
        image = _shallow(image)
    alpha = None
    if image.has_transparency_data:
        grey = image.mode in ("1", "L", "LA")
        image = image.convert("RGBA")
        alpha = image.getchannel("A")
        image = image.convert("L" if grey else "RGB")
    if image.mode not in _PROFILED_MODES:
        image = image.convert("RGB")
    if isinstance(profile, bytes) and (transform := _transform(profile, image.mode)):
        image = transform.apply(image)
    if image.mode != "RGB":
        image = image.convert("RGB")
    if alpha is None:
        return image
    shown = Image.composite(image, Image.new("RGB", image.size, "white"), alpha)
    if min(shown.convert("L").getextrema()) < 255 - BLANK_SPREAD or not alpha.getbbox():  # type: ignore[operator]
        return shown
    shown = Image.composite(image, Image.new("RGB", image.size, "black"), alpha)
    shown.info["caution"] = "White on transparency would vanish, and so was laid over black"
    return shown


def usual_white(values: np.ndarray) -> float:
    """For pixels whose type does not say what white is: the top of a range that holds them."""
    if values.dtype == np.uint16:
        top = int(values.max())
        return next((white for white in NARROW_WHITES.values() if 0 < top <= white), 65535)
    if not np.isfinite(values).all():
        raise InputError("it holds NaN or infinite values")
    lowest, peak = float(values.min()), float(values.max())
    whites = (1, 255, 65535) if values.dtype.kind == "f" else (255, 65535)
    white = next((white for white in whites if peak <= white * (1 + 5 * OVERSHOOT)), peak)
    if lowest < -OVERSHOOT * white:
        raise InputError(f"it holds negative values (down to {lowest:g})")
    return white


def scaled_to_bytes(values: np.ndarray, white: float) -> np.ndarray:
    """``values`` in 0..white as uint8."""
    return np.rint(values.astype(np.float64) * (255 / white)).clip(0, 255).astype(np.uint8)


def _shallow(image: Image.Image) -> Image.Image:
    values = np.asarray(image)
    sixteen_bits = image.mode.startswith("I;16") or (image.mode == "I" and image.format != "TIFF")
    grey = scaled_to_bytes(values, 65535 if sixteen_bits else usual_white(values))
    if "transparency" in image.info:
        grey[values == image.info["transparency"]] = 255
    return Image.fromarray(grey)


@lru_cache(maxsize=16)
def _transform(profile: bytes, mode: str) -> ImageCms.ImageCmsTransform | None:
    """None where the profile changes nothing, or is damaged and so ignored, as viewers do."""
    try:
        source = ImageCms.ImageCmsProfile(io.BytesIO(profile))
        transform = ImageCms.buildTransform(source, ImageCms.createProfile("sRGB"), mode, "RGB")
    except (OSError, ImageCms.PyCMSError):
        return None
    if mode != "RGB":
        return transform
    cube = (np.indices((6, 6, 6)).reshape(3, 1, -1).T * 51).astype(np.uint8)
    moved = np.asarray(transform.apply(Image.fromarray(cube))).astype(int) - cube
    return transform if np.abs(moved).max() > 1 else None


class VideoColours(NamedTuple):
    """A picture's colours, named by the codes of video (ITU-T H.273) or by a PNG's gamma.

    Taken for sRGB, such pixels look grey and flat. The curves are those of ITU-R BT.2100.
    """

    primaries: int
    transfer: int
    gamma: float = 0  # if it is given, the values are light to this power

    @classmethod
    def of(cls, image: Image.Image, head: bytes) -> "VideoColours | None":
        """None if the image is sRGB, or has an ICC profile that describes it."""
        if stated := image.info.get("nclx_profile"):
            found = cls(int(stated["color_primaries"]), int(stated["transfer_characteristics"]))
        elif image.format == "AVIF" and (box := re.search(rb"colrnclx\0(.)\0(.)", head, re.S)):
            found = cls(box[1][0], box[2][0])  # Pillow does not pass these on
        elif image.format == "PNG" and (box := re.search(rb"\0\0\0\x04cICP(.)(.)", head, re.S)):
            found = cls(box[1][0], box[2][0])
        elif (gamma := image.info.get("gamma")) and not image.info.keys() & {"srgb", "icc_profile"}:
            return None if _USUAL_GAMMAS[0] < gamma < _USUAL_GAMMAS[1] else cls(_SRGB, 0, gamma)
        else:
            return None
        if found.transfer == _LINEAR:
            return found._replace(gamma=1)
        is_wide = found.primaries in _PRIMARIES and found.primaries != _SRGB
        return found if found.is_hdr or (is_wide and not image.info.get("icc_profile")) else None

    @property
    def is_hdr(self) -> bool:
        return self.transfer in (_PQ, _HLG)

    @property
    def name(self) -> str:
        return "high dynamic range" if self.is_hdr else "gamma" if self.gamma else "wide gamut"

    def to_srgb(self, tones: Array) -> Array:
        """From uint8 or uint16 (h, w, 1 or 3), to sRGB of the same type and shape."""
        converted, white = np.empty_like(tones), np.iinfo(tones.dtype).max
        colours = np.broadcast_to(tones, (*tones.shape[:2], 3))
        step = 1 + max(tones.shape) // 512
        brightest = float(np.percentile(self._light(colours[::step, ::step]).max(axis=2), 99))
        for rows in slices(len(tones), _ROWS_AT_ONCE):
            signal = _srgb_curve(_compressed(self._light(colours[rows]), brightest)).clip(0, 1)
            converted[rows] = np.rint(white * signal[..., : tones.shape[2]])
        return converted

    def _light(self, pixels: Array) -> Array:
        """Linear light in sRGB's primaries, in which diffuse white is 1."""
        signal = np.linspace(0, 1, 256**pixels.itemsize)
        own = _to_xyz(self.primaries if self.primaries in _PRIMARIES else _SRGB)
        if self.gamma:
            light = (signal ** (1 / self.gamma))[pixels]
        elif self.transfer == _PQ:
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
