"""Restoration of a damaged face from a basis and its training images: holes, noise, occlusions."""

from engine.restoration.damage import with_cover, with_noise
from engine.restoration.denoising import NoiseLevel
from engine.restoration.quality import psnr, ssim
from engine.restoration.restorer import (
    Noise,
    Restored,
    Restorer,
    checked_noise,
    guesswork,
    restored_samples,
)
