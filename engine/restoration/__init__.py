"""From a basis, its training images and a damaged picture to a mended one."""

from engine.restoration.damage import with_cover, with_noise
from engine.restoration.files import write_restored
from engine.restoration.quality import psnr, ssim
from engine.restoration.restorer import (
    GUESSWORK,
    Noise,
    Restored,
    Restorer,
    checked_mask,
    checked_noise,
)
