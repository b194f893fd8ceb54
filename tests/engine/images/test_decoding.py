import struct
import zlib
from unittest.mock import Mock

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageCms

from engine.common.errors import InputError
from engine.images.decoding import read_image
from tests.engine.datasets.builders import encoded, pixels_of, smooth_images, write

RGB = pixels_of("image")
GREY = RGB[..., 0]
# How a camera stores an upright picture under each EXIF orientation.
STORED = {
    1: lambda a: a,
    2: lambda a: a[:, ::-1],
    3: lambda a: a[::-1, ::-1],
    4: lambda a: a[::-1],
    5: lambda a: a.swapaxes(0, 1),
    6: lambda a: np.rot90(a),
    7: lambda a: a[::-1, ::-1].swapaxes(0, 1),
    8: lambda a: np.rot90(a, -1),
}


@pytest.fixture
def read(tmp_path):
    return lambda content, name="image.png": read_image(write(tmp_path / name, content))


def exif_with(orientation):
    exif = Image.Exif()
    exif[0x0112] = orientation
    return exif


def as_colour(grey):
    return np.stack([grey] * 3, axis=-1)


def largest_difference(one, other):
    assert one.shape == other.shape
    return np.abs(one.astype(int) - other).max()


@pytest.mark.parametrize("format", ["PNG", "BMP", "PPM", "TIFF", "WEBP", "GIF", "JPEG2000"])
@pytest.mark.parametrize("name", ["face.JPG", "subject01.happy", "Zoë 山田/лицо.png"])
def test_the_content_decides_the_format(read, format, name):
    image = read(encoded(RGB, format, lossless=True), name)
    assert image.dtype == np.uint8
    np.testing.assert_array_equal(image, RGB)


@pytest.mark.parametrize("format", ["PNG", "PPM"])
def test_grey_becomes_three_equal_channels(read, format):
    np.testing.assert_array_equal(read(encoded(GREY, format)), as_colour(GREY))


@pytest.mark.parametrize("orientation", STORED)
@pytest.mark.parametrize("format", ["JPEG", "PNG", "TIFF", "WEBP"])
def test_exif_orientation(read, format, orientation):
    upright = smooth_images(1, 48, 32)[0]
    options = {"quality": 100, "subsampling": 0} if format == "JPEG" else {"lossless": True}
    content = encoded(STORED[orientation](upright), format, exif=exif_with(orientation), **options)
    assert largest_difference(read(content), upright) <= (4 if format == "JPEG" else 0)


BAD_MAKE = struct.pack(">HHII", 0x010F, 2, 4000, 0xFFFF00)
TURNED = struct.pack(">HHIHH", 0x0112, 3, 1, 6, 0)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("block", "orientation"),
    [
        (b"MM\0*\0\0\0\x08\0\x09" + BAD_MAKE + TURNED, 6),
        (b"MM\0*\0\0\0\x08\0\x09" + BAD_MAKE, 1),
        (b"MM\0*\xff\xff\xff\xff", 1),
        (b"rubbish", 1),
    ],
)
def test_damaged_exif_keeps_the_picture_and_what_orientation_is_left(read, block, orientation):
    upright = smooth_images(1, 48, 32)[0]
    stored = STORED[orientation](upright)
    content = encoded(stored, "JPEG", exif=b"Exif\0\0" + block, quality=100, subsampling=0)
    assert largest_difference(read(content), upright) <= 4


@pytest.mark.parametrize("format", ["PNG", "TIFF", "PPM"])
def test_sixteen_bit_grey_is_scaled_not_clipped(read, format):
    content = encoded(GREY.astype(np.uint16) * 257, format)
    np.testing.assert_array_equal(read(content), as_colour(GREY))


def test_sixteen_bit_colour_png(read):
    def chunk(kind, data):
        return (
            struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))
        )

    rows = b"".join(b"\0" + (row.astype(int) * 257).astype(">u2").tobytes() for row in RGB)
    header = chunk(b"IHDR", struct.pack(">IIBBBBB", 6, 8, 16, 2, 0, 0, 0))
    content = (
        b"\x89PNG\r\n\x1a\n" + header + chunk(b"IDAT", zlib.compress(rows)) + chunk(b"IEND", b"")
    )
    np.testing.assert_array_equal(read(content), RGB)


@pytest.mark.parametrize("colour", [False, True])
@pytest.mark.parametrize(
    ("dtype", "white"),
    [("f4", 1), ("f4", 255), ("f8", 1), ("f2", 1), ("u2", 65535), (">u2", 65535)],
)
def test_deep_tiff(tmp_path, dtype, white, colour):
    values = ((RGB if colour else GREY) * (white / 255)).astype(dtype)
    tifffile.imwrite(tmp_path / "a.tif", values, photometric="rgb" if colour else "minisblack")
    np.testing.assert_array_equal(
        read_image(tmp_path / "a.tif"), RGB if colour else as_colour(GREY)
    )


def test_transparency_is_over_white(read):
    rgba = np.array([[[200, 0, 0, 255], [200, 0, 0, 0], [0, 0, 100, 51]]], np.uint8)
    assert read(encoded(rgba)).tolist() == [[[200, 0, 0], [255, 255, 255], [204, 204, 224]]]
    assert read(encoded(rgba[..., [0, 3]])).tolist() == [[[200] * 3, [255] * 3, [204] * 3]]


@pytest.mark.parametrize("format", ["PNG", "GIF"])
def test_palette_with_a_transparent_entry(read, format):
    image = Image.frombytes("P", (3, 1), bytes([0, 1, 2]))
    image.putpalette([10, 20, 30, 40, 50, 60, 70, 80, 90])
    content = encoded(image, format, transparency=1)
    assert read(content).tolist() == [[[10, 20, 30], [255, 255, 255], [70, 80, 90]]]


@pytest.mark.parametrize("format", ["JPEG", "TIFF"])
def test_cmyk(read, format):
    content = encoded(Image.new("CMYK", (8, 8), (0, 255, 155, 0)), format)
    assert largest_difference(read(content)[4, 4], np.array([255, 0, 100])) <= 2


def test_the_icc_profile_is_applied(read):
    srgb = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    red_for_blue = (
        srgb.replace(b"rXYZ", b"????").replace(b"bXYZ", b"rXYZ").replace(b"????", b"bXYZ")
    )
    assert largest_difference(read(encoded(RGB, icc_profile=red_for_blue)), RGB[..., ::-1]) <= 1
    np.testing.assert_array_equal(read(encoded(RGB, icc_profile=srgb)), RGB)
    np.testing.assert_array_equal(read(encoded(RGB, icc_profile=b"damaged")), RGB)


def test_ar_raw_is_planar(read):
    rgb = pixels_of("raw", (576, 768))
    planes = b"".join(rgb[..., channel].tobytes() for channel in range(3))
    np.testing.assert_array_equal(read(planes, "m-001-1.RAW"), rgb)


JPEG = encoded(pixels_of("big", (64, 64)), "JPEG")


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.jpg", b"", "empty"),
        ("a.jpg", b"<html>Not found</html>", "not an image"),
        ("a.jpg", JPEG[: len(JPEG) // 2], "truncated"),
        ("a.png", encoded(RGB)[:-40], "truncated"),
        ("a.jpg", b"\0\0\0\x18ftypheic\0\0\0\0mif1heic", "damaged"),
        ("a.raw", bytes(100), "3 x 576 x 768"),
        ("a.pgm", b"P5 30000 30000 255 ", "120 million pixels"),
        ("a.tif", encoded(np.full((2, 2), np.nan, np.float32), "TIFF"), "NaN"),
        ("a.tif", encoded(np.full((2, 2), -1, np.float32), "TIFF"), "negative"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_unreadable_images_are_named_with_the_cause(read, name, content, cause):
    with pytest.raises(InputError, match=f"{name}: .*{cause}"):
        read(content, name)


def test_a_missing_file_and_a_folder(tmp_path):
    with pytest.raises(InputError, match=r"gone\.png"):
        read_image(tmp_path / "gone.png")
    with pytest.raises(InputError, match="folder"):
        read_image(tmp_path)


@pytest.mark.parametrize("bigtiff", [False, True])
@pytest.mark.parametrize("compression", [None, "lzw", "zlib"])
@pytest.mark.parametrize(
    ("dtype", "white"), [("u1", 255), ("<u2", 65535), (">u2", 65535), ("f4", 1)]
)
@pytest.mark.parametrize("kind", ["planar", "miniswhite", "separated", "alpha"])
def test_every_kind_of_tiff_gives_the_true_picture(
    tmp_path, kind, dtype, white, compression, bigtiff
):
    true = smooth_images(1, 20, 15)[0]
    true = true[..., [0, 0, 0]] if kind == "miniswhite" else true
    stored, options = {
        "planar": (np.moveaxis(true, -1, 0), {"photometric": "rgb", "planarconfig": "separate"}),
        "miniswhite": (255 - true[..., 0], {"photometric": kind}),
        "separated": (np.dstack([255 - true, 0 * true[..., 0]]), {"photometric": kind}),
        "alpha": (np.dstack([true, 0 * true[..., 0] + 255]), {"photometric": "rgb"}),
    }[kind]
    values = (stored * (white / 255)).astype(dtype)
    options |= {"compression": compression, "predictor": bool(compression), "bigtiff": bigtiff}
    tifffile.imwrite(tmp_path / "a.tif", values, **options)
    np.testing.assert_array_equal(read_image(tmp_path / "a.tif"), true)


def test_a_tiff_in_other_colours_is_refused_by_name(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", np.ones((8, 8, 3), "u2"), photometric="cielab")
    with pytest.raises(InputError, match="CIELAB"):
        read_image(tmp_path / "a.tif")


@pytest.mark.parametrize("colours", [0, slice(None)])
def test_converted_line_ends_in_binary_netpbm(tmp_path, colours):
    pixels = pixels_of("any", (40, 30))[..., colours]
    content = encoded(pixels, "PPM")
    with pytest.raises(InputError, match="line ends"):
        read_image(write(tmp_path / "a.pgm", content.replace(b"\n", b"\r\n")))
    whole = read_image(write(tmp_path / "a.pgm", content.replace(b"\n", b"\r\n", 3)))
    np.testing.assert_array_equal(whole[..., colours], pixels)


def test_lack_of_memory_is_not_called_damage(tmp_path, monkeypatch):
    monkeypatch.setattr(Image, "open", Mock(side_effect=MemoryError))
    with pytest.raises(InputError, match=r"png: there is not enough memory"):
        read_image(write(tmp_path / "a.png", encoded(pixels_of("any"))))
