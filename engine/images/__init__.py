"""One picture: a file's bytes become upright sRGB pixels, and those take a gallery's size."""

from engine.images.blur import gaussian_blur
from engine.images.colour import NARROW_WHITES, OVERSHOOT, scaled_to_bytes
from engine.images.damage import NO_DAMAGE, Damage, checked_damage, damaged_rows
from engine.images.decoding import Content, DecodedImage, Unreadable, read_image, reading
from engine.images.detection.cache import forget_faces
from engine.images.detection.networks import NoDetector
from engine.images.detection.presence import photo_shows_a_face, show_faces
from engine.images.face import Face
from engine.images.framing import Frame
from engine.images.limits import MAX_PIXELS
from engine.images.mask_reading import Mask, MaskReading, looks_drawn, read_mask, transparent_part
from engine.images.masks import (
    MaskMisfit,
    Unmasked,
    around,
    as_picture,
    blurred_over,
    bridged,
    interpolated,
    scaled,
    stretched,
    stroked,
)
from engine.images.orientation import WHOLE, Box
from engine.images.photo import ImageLike, Photo
from engine.images.preprocessing import (
    FRAMES,
    MAX_SIDE,
    Placement,
    Preprocessing,
    check_fit,
    checked_crop,
    checked_size,
    cropped_size,
)
from engine.images.probes import NO_FACE, Cutout, ProbeFramer
from engine.images.samples import Samples
from engine.images.subject import Eyes, NoFace, Subject, crop_box, eyes_of, faces_within
from engine.images.tiff import TiffStack
from engine.images.tones import (
    BLANK_SPREAD,
    are_grey,
    brightness,
    greyed,
    thumbnails,
    tone_spread,
    warmth,
)
