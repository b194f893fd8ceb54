"""A picture as its file stores it: its own depth, colour space and transparency, but upright."""

import io
import os
import struct
import zlib
from dataclasses import dataclass, replace

import numpy as np
from PIL import Image, ImageCms

from engine.common import Array, checked_suffix, write_bytes
from engine.images.colour import NARROW_WHITES, scaled_to_bytes, to_srgb, usual_white
from engine.images.metadata import Metadata

_MODES = {1: "L", 3: "RGB", 4: "CMYK"}
_PNG_HEADER_BYTES = 33  # the signature and the IHDR chunk, which a profile has to follow


@dataclass(frozen=True, eq=False)
class Samples:
    """``tones`` are (h, w, 1, 3 or 4): grey, RGB or CMYK, from 0 to ``white``.

    ``alpha`` (h, w) has their type and range, and is ``white`` where the picture is opaque.
    """

    tones: Array
    white: float
    alpha: Array | None = None
    profile: bytes | None = None  # ICC
    loss: str = ""  # what the file holds and these do not, such as "10 bits a channel"
    omission: str = ""  # a sentence on what of the picture itself they lack
    metadata: Metadata = Metadata()

    @property
    def caution(self) -> str:
        """What the user should know of how they were read."""
        narrow = (said for said, white in NARROW_WHITES.items() if white == self.white)
        return self.omission or (next(narrow, "") if self.tones.dtype == np.uint16 else "")

    @property
    def mode(self) -> str:
        """Pillow's name for the channels of the tones."""
        return _MODES[self.tones.shape[2]]

    @property
    def suffix(self) -> str:
        """Of a format that keeps all of them: PNG where it can, and TIFF otherwise."""
        fits_png = self.tones.dtype in (np.uint8, np.uint16) and self.mode != "CMYK"
        return ".png" if fits_png else ".tif"

    def image(self) -> Image.Image:
        """At 8 bits a channel, and still in its own colour space."""
        planes = [self.tones]
        mode = self.mode
        if self.alpha is not None and mode != "CMYK":
            planes.append(self.alpha)
            mode += "A"
        values = scaled_to_bytes(np.dstack(planes), self.white)
        image = Image.frombytes(mode, values.shape[1::-1], values.tobytes())
        image.info["icc_profile"] = self.profile
        image.info["caution"] = self.caution
        return image

    def srgb(self) -> Array:
        """uint8 (h, w, 3), as a viewer shows them."""
        return np.asarray(to_srgb(self.image()))

    def judged_by(self, known: Array) -> "Samples":
        """Where their type does not say what white is, only the ``known`` pixels (h, w) tell."""
        if self.tones.dtype == np.uint8 or self.alpha is not None:
            return self
        return replace(self, white=usual_white(self.tones[known]))

    def shown_as(self, srgb: Array) -> "Samples":
        """A copy with the same transparency that, laid over white, looks like uint8 ``srgb``."""
        if self.alpha is None:
            return self.with_pixels(srgb, np.ones(srgb.shape[:2], bool))
        opacity = (self.alpha / np.float32(self.white)).clip(1e-3, 1)[..., None]
        colours = np.rint(255 - (255 - srgb) / opacity).clip(0, 255).astype(np.uint8)
        return replace(self.with_pixels(colours, self.alpha > 0), alpha=self.alpha)

    def with_pixels(self, srgb: Array, where: Array) -> "Samples":
        """A copy with the uint8 ``srgb`` (h, w, 3), opaque, where ``where`` (h, w) is True."""
        tones = self.tones.copy()
        tones[where] = self._tones_from_srgb(srgb[where])
        if self.alpha is None:
            return replace(self, tones=tones)
        alpha = self.alpha.copy()
        alpha[where] = self.white
        return replace(self, tones=tones, alpha=alpha)

    def write(self, path: str | os.PathLike[str]) -> str:
        """To a file that ends in ``suffix``. Gives a warning if the original held more."""
        checked_suffix(path, [self.suffix])
        write_bytes(path, self.encoded())
        return f"{path} does not keep the original's {self.loss}." if self.loss else ""

    def encoded(self) -> bytes:
        """The content of a file that ends in ``suffix``."""
        values = self.tones if self.alpha is None else np.dstack([self.tones, self.alpha])
        values = np.ascontiguousarray(values[..., 0] if values.shape[2] == 1 else values)
        return self._as_png(values) if self.suffix == ".png" else self._as_tiff(values)

    def _tones_from_srgb(self, srgb: Array) -> Array:
        """From uint8 sRGB (n, 3) to tones (n, channels)."""
        if not len(srgb):
            return self.tones[0, :0]
        image = Image.fromarray(srgb[None])
        try:
            own = ImageCms.ImageCmsProfile(io.BytesIO(self.profile or b""))
            transform = ImageCms.buildTransform(
                ImageCms.createProfile("sRGB"), own, "RGB", self.mode
            )
            image = transform.apply(image)
        except (OSError, ImageCms.PyCMSError):  # no profile, or one that viewers ignore too
            image = image.convert(self.mode)
        values = np.asarray(image).reshape(len(srgb), -1) * (self.white / 255)
        return values if self.tones.dtype.kind == "f" else np.rint(values)

    def _as_png(self, values: Array) -> bytes:
        """Pillow cannot write 16-bit colour, and imagecodecs cannot write a profile or metadata."""
        from imagecodecs import png_encode

        content = bytes(png_encode(values, level=3))
        chunks = self.metadata.png_chunks()
        if self.profile:
            chunks.insert(0, b"iCCP" + b"ICC profile\0\0" + zlib.compress(self.profile))
        framed = (
            struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk))
            for chunk in chunks
        )
        return b"".join([content[:_PNG_HEADER_BYTES], *framed, content[_PNG_HEADER_BYTES:]])

    def _as_tiff(self, values: Array) -> bytes:
        import tifffile

        content = io.BytesIO()
        tifffile.imwrite(
            content,
            values,
            photometric={"L": "minisblack", "RGB": "rgb", "CMYK": "separated"}[self.mode],
            planarconfig="contig" if values.ndim == 3 else None,
            extrasamples=None if self.alpha is None else ["unassalpha"],
            iccprofile=self.profile,
            metadata=None,
            **self.metadata.tiff_keywords(),
        )
        return content.getvalue()
