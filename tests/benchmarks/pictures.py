"""Single pictures: fills against biharmonic inpainting, and the time and memory of a solve.

python -m tests.benchmarks.pictures [filling] [speed] [large]
"""

import json
import sys
from statistics import median

import numpy as np
from PIL import Image, ImageDraw
from skimage.restoration import inpaint_biharmonic

from engine import factorize_picture, read_image
from engine.restoration import psnr
from tests.benchmarks.processes import ROOT, WORK, nrbmf
from tests.benchmarks.solvers import timed
from tests.real_faces import PICTURES

KODAK = sorted((PICTURES / "kodak").glob("*"))


def at_random(share):
    return lambda size: np.random.default_rng(0).random(size) < share


def scratches(size):
    random, sheet = np.random.default_rng(0), Image.new("L", size[::-1])
    for _ in range(20):
        ImageDraw.Draw(sheet).line((random.random((2, 2)) * sheet.size).ravel().tolist(), 255, 2)
    return np.asarray(sheet) > 0


def text(size):
    sheet, words = Image.new("L", size[::-1]), "The quick brown fox jumps over the lazy dog " * 2
    for top in range(0, size[0], 30):
        ImageDraw.Draw(sheet).text((-top, top), words, 255, font_size=20)
    return np.asarray(sheet) > 127


MASKS = {
    "75 %": at_random(0.75),
    "50 %": at_random(0.5),
    "90 %": at_random(0.9),
    "scratches": scratches,
    "text": text,
}


def filling():
    """The Kodak pictures at half their size."""
    images = [Image.open(path).convert("RGB") for path in KODAK]
    halves = [
        np.asarray(image.resize((image.width // 2, image.height // 2), Image.Resampling.LANCZOS))
        for image in images
    ]
    factorize_picture(halves[0], 5, missing=50, max_iter=2)
    for title, mask_of in MASKS.items():
        figures = []
        for pixels in halves:
            mask = mask_of(pixels.shape[:2])
            their_seconds, theirs = timed(inpaint_biharmonic, pixels, mask, channel_axis=2)
            seconds, ours = timed(factorize_picture, pixels, mask=mask)
            their_psnr = psnr(np.rint(255 * theirs), pixels)
            figures.append((ours.psnr, their_psnr, seconds, seconds / their_seconds))
        ours, theirs, seconds, ratios = np.transpose(figures)
        print(
            f"{title}: {ours.mean():.2f} dB, biharmonic {theirs.mean():.2f}; ahead on "
            f"{np.sum(ours > theirs)} of {len(ours)}, by {min(ours - theirs):+.2f} to "
            f"{max(ours - theirs):+.2f}; {median(seconds):.1f} s, {median(ratios):.1f} x its time, "
            f"at most {max(ratios):.1f}",
            flush=True,
        )


def speed():
    pixels = read_image(KODAK[-1])
    red, green, blue = pixels.transpose(2, 0, 1) / 255
    first, second = 1j * red, green + 1j * blue
    adjoint = np.block([[first, second], [-second.conj(), first.conj()]])
    factorize_picture(pixels, 50)
    ratios = []
    for _ in range(3):
        seconds, ours = timed(factorize_picture, pixels, 50)
        ratios.append(seconds / timed(np.linalg.svd, adjoint, full_matrices=False)[0])
    print(f"rank 50: {ours.psnr:.2f} dB in {seconds:.2f} s, {median(ratios):.2f} x the SVD's time")


def large():
    WORK.mkdir(parents=True, exist_ok=True)
    Image.open(KODAK[-1]).convert("RGB").resize((4240, 2832)).save(path := WORK / "large.jpg")
    outcome = nrbmf(ROOT, "picture", path, "--rank", 100, "--missing", 50, cap=2 * 10**9)
    (row,) = json.loads(outcome.output)
    print(
        f"12 megapixels: {row['psnr']:.1f} dB in {outcome.seconds:.0f} s; "
        f"a peak of {outcome.peak:,.0f} MB"
    )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (filling, speed, large)}
    for name in sys.argv[1:] or parts:
        parts[name]()
