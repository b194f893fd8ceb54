"""From any pixel format to the 8-bit sRGB that a viewer shows."""

import io
from functools import lru_cache

import numpy as np
from PIL import Image, ImageCms

from engine.common import InputError

_PROFILED_MODES = ("L", "RGB", "CMYK")
_OVERSHOOT = 0.1  # of white; resampling leaves float images a little outside their range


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
    return Image.composite(image, Image.new("RGB", image.size, "white"), alpha)


def usual_white(values: np.ndarray) -> float:
    """For pixels whose type does not say what white is: the top of a range that holds them."""
    if not np.isfinite(values).all():
        raise InputError("it holds NaN or infinite values")
    lowest, peak = float(values.min()), float(values.max())
    whites = (1, 255, 65535) if values.dtype.kind == "f" else (255, 65535)
    white = next((white for white in whites if peak <= white * (1 + 5 * _OVERSHOOT)), peak)
    if lowest < -_OVERSHOOT * white:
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
