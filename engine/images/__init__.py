"""One picture: a file's bytes become upright sRGB pixels, and those take a gallery's size."""

from engine.images.colour import scaled_to_bytes
from engine.images.decoding import (
    MAX_PIXELS,
    Content,
    Picture,
    Reduction,
    Unreadable,
    decode,
    read_image,
)
from engine.images.orientation import Box
from engine.images.preprocessing import (
    MAX_SIDE,
    WHOLE,
    Preprocessing,
    check_fit,
    checked_crop,
    checked_size,
    cropped_size,
)
