"""What a picture's file says besides its pixels, and a retouched copy should say too."""

import struct
from contextlib import suppress
from typing import Any, NamedTuple

from PIL import Image
from PIL.ExifTags import IFD, Base

from engine.images.orientation import exif_orientation, swaps_sides

# The orientation is not among them, as the copy is upright; nor is a thumbnail of the old pixels.
_KEPT_TAGS = (Base.DateTime, Base.Make, Base.Model, Base.Artist, Base.Copyright)
_POINTERS = (Base.MakerNote, IFD.Interop)  # into the old file
_INCHES_A_METRE = 1 / 0.0254
_INCHES_A_UNIT = {2: 1, 3: 1 / 2.54}  # by TIFF's ResolutionUnit


class Metadata(NamedTuple):
    exif: bytes = b""
    dpi: tuple[float, float] | None = None  # across and down

    @classmethod
    def of(cls, image: Image.Image) -> "Metadata":
        kept, content, dpi = Image.Exif(), b"", None
        with suppress(Exception):  # damaged metadata, which viewers read past too
            dpi = _checked_dpi(image.info.get("dpi"), exif_orientation(image))
            exif = image.getexif()
            kept.update({tag: exif[tag] for tag in _KEPT_TAGS if tag in exif})
            for pointer in (IFD.Exif, IFD.GPSInfo):
                if tags := exif.get_ifd(pointer):
                    kept[pointer] = {tag: tags[tag] for tag in tags if tag not in _POINTERS}
            content = kept.tobytes() if kept else b""
        return cls(content, dpi)

    @classmethod
    def of_tiff(cls, tags: Any) -> "Metadata":
        """From tifffile's tags of a page."""
        kept, content, dpi = Image.Exif(), b"", None
        with suppress(Exception):  # likewise
            kept.update({tag: tags[tag].value for tag in _KEPT_TAGS if tag in tags})
            content = kept.tobytes() if kept else b""
            unit = _INCHES_A_UNIT[tags.valueof("ResolutionUnit", 2)]
            ratios = (tags[name].value for name in ("XResolution", "YResolution"))
            stated = [dots / length / unit for dots, length in ratios]
            dpi = _checked_dpi(stated, tags.valueof("Orientation", 1))
        return cls(content, dpi)

    def png_chunks(self) -> list[bytes]:
        """Each as its name and its content."""
        chunks = [b"eXIf" + self.exif.removeprefix(b"Exif\0\0")] if self.exif else []
        if self.dpi:
            dots = (round(each * _INCHES_A_METRE) for each in self.dpi)
            chunks.append(b"pHYs" + struct.pack(">IIB", *dots, 1))
        return chunks

    def tiff_keywords(self) -> dict[str, Any]:
        """For ``tifffile.imwrite``."""
        exif = Image.Exif()
        exif.load(self.exif)
        texts = {
            tag: str(exif[tag]).encode("ascii", "replace") for tag in _KEPT_TAGS if tag in exif
        }
        keywords = {"extratags": [(int(tag), "s", 0, text) for tag, text in texts.items()]}
        return keywords | ({"resolution": self.dpi, "resolutionunit": "INCH"} if self.dpi else {})


def _checked_dpi(stated: Any, orientation: int) -> tuple[float, float] | None:
    """For the upright picture. A resolution of 1 is how many programs state none."""
    if not stated or not all(1 < each < 10**7 for each in stated):
        return None
    across, down = map(float, stated)
    return (down, across) if swaps_sides(orientation) else (across, down)
