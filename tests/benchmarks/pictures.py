"""Single pictures: fills and denoising against their peers, and the time and memory of a solve.

python -m tests.benchmarks.pictures [filling] [denoising] [speed] [large]
"""

import json
import sys
import time
from statistics import median
from unittest.mock import patch

import bm3d
import cv2
import numpy as np
from PIL import Image, ImageDraw

from engine import factorize_picture, read_image, restore_picture
from engine.factorization import patch_schedules
from engine.factorization.kernels import patch_solves
from engine.factorization.patches import plain
from engine.images import Damage, interpolated, scaled_to_bytes
from engine.pictures.noise import unclipped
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


def halves():
    images = [Image.open(path).convert("RGB") for path in KODAK]
    return [
        np.asarray(image.resize((image.width // 2, image.height // 2), Image.Resampling.LANCZOS))
        for image in images
    ]


def costed(call, *arguments, **options):
    """Its result, and the seconds that it took by the clock and on the processors."""
    began = time.process_time()
    seconds, result = timed(call, *arguments, **options)
    return result, np.array([seconds, time.process_time() - began])


def fsr(pixels, mask):
    result = np.zeros_like(pixels)
    given = np.ascontiguousarray((pixels * ~mask[..., None])[..., ::-1])
    cv2.xphoto.inpaint(given, ~mask * np.uint8(255), result, cv2.xphoto.INPAINT_FSR_FAST)
    return result[..., ::-1]


def by_svd(tile, groups, taper, model, at_corners):
    """The control: the same groups, each centred and cut down to its leading singular vectors.

    A fill keeps as many as NRBMF has components, and a denoising those above the noise's largest.
    """
    side, count = len(taper), groups.shape[1]
    patches = plain.patches_at(tile.image, groups.reshape(-1, 2), side).reshape(
        len(groups), count, -1
    )
    centred = patches - patches.mean(axis=1, keepdims=True)
    squares, vectors = np.linalg.eigh(centred @ centred.mT)
    is_kept = np.arange(count) >= count - model.rank
    if model.last_ridge < model.ridge:
        is_kept = is_kept & (squares > model.softness * (count**0.5 + patches.shape[2] ** 0.5) ** 2)
    vectors = vectors * is_kept[..., None, :]
    rest = centred - vectors @ (vectors.mT @ centred)
    weights = 1 / (1.5 * np.mean(rest**2, axis=2) + model.softness)
    weighted = ((patches - rest) * weights[..., None]).reshape(-1, side, side, 3)
    (tops, lefts), sums = groups.reshape(-1, 2).T, np.zeros_like(tile.image)
    np.add.at(at_corners, (tops, lefts), weights.ravel())
    for i, j in np.ndindex(side, side):
        np.add.at(sums, (tops + i, lefts + j), taper[i] * taper[j] * weighted[:, i, j])
    return sums


def both_stages(truth, image, **options):
    """PSNR before and after the Wiener passes, of NRBMF and then of the control; and our cost."""
    ours, cost = costed(restore_picture, image, **options)
    with patch.object(patch_solves, "_by_nrbmf", by_svd):
        control = restore_picture(image, **options)
    images = (each for result in (ours, control) for each in (result.mending.alone, result.image))
    return [psnr(each, truth) for each in images], cost


def report(title, names, figures, costs):
    means = ", ".join(
        f"{name} {mean:.2f}" for name, mean in zip(names, np.mean(figures, 0), strict=True)
    )
    if costs:
        ours, theirs = np.sum(costs, axis=0)
        by_clock, by_processors = ours / theirs
        means += (
            f"; {ours[0] / len(costs):.2f} s, which is {by_clock:.2f} of the peer's time, and "
            f"{by_processors:.2f} of its processor time"
        )
    print(f"{title}: {means}", flush=True)


STAGES = ("NRBMF alone", "with Wiener", "SVD alone", "SVD with Wiener")


def filling():
    """The Kodak pictures at half their size."""
    patch_schedules.warm_up()
    for title, mask_of in MASKS.items():
        figures, costs = [], []
        for pixels in halves():
            mask = mask_of(pixels.shape[:2])
            plainly = scaled_to_bytes(interpolated(np.float32(pixels), mask), 255)
            others = [psnr(plainly, pixels), factorize_picture(pixels, mask=mask).psnr]
            if title == "75 %":
                stages, cost = both_stages(pixels, pixels, mask=mask)
                theirs, their_cost = costed(fsr, pixels, mask)
                figures.append([*others, *stages, psnr(theirs, pixels)])
                costs.append([cost, their_cost])
            else:
                ours = restore_picture(pixels, mask=mask)
                figures.append([*others, ours.psnr_alone, ours.psnr])
        names = ("interpolation", "layers", *STAGES, "FSR")
        report(title, names[: len(figures[0])], figures, costs)
        print(f"  ahead of the layers on {sum(each[3] > each[1] for each in figures)} of 12")


def denoising():
    patch_schedules.warm_up()
    for level in (25, 10, 50):
        figures, costs = [], []
        for pixels in halves():
            noisy, _ = Damage("noise", level).done_to(pixels, np.random.default_rng(0))
            stages, cost = both_stages(pixels, noisy, noise=level)
            theirs, their_cost = costed(bm3d.bm3d_rgb, noisy / 255, level / 255)
            others = [scaled_to_bytes(each, 1) for each in (theirs, unclipped(theirs, level / 255))]
            others.append(restore_picture(noisy).image)
            figures.append(stages + [psnr(each, pixels) for each in others])
            costs.append([cost, their_cost])
        names = (
            *STAGES,
            "CBM3D",
            "CBM3D with our correction for clipping",
            "ours, level estimated",
        )
        report(f"noise of {level}", names, figures, costs)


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
    """Twelve megapixels, tiled from the Kodak pictures so that they have as much detail."""
    WORK.mkdir(parents=True, exist_ok=True)
    wide = [pixels for pixels in map(read_image, KODAK) if pixels.shape[1] == 768]
    whole = np.block([[[wide[(6 * y + x) % len(wide)]] for x in range(6)] for y in range(6)])[
        :2832, :4240
    ]
    rates = {}
    for name, pixels in (("small", wide[0]), ("large", whole)):
        Image.fromarray(pixels).save(path := WORK / f"{name}.bmp")
        outcome = nrbmf(ROOT, "picture", path, "--damage", "noise:25", cap=2 * 10**9)
        (row,) = json.loads(outcome.output)
        rates[name] = row["seconds"] / pixels[..., 0].size
    print(
        f"denoising 12 megapixels: {row['psnr']:.1f} dB in {row['seconds']:.0f} s, "
        f"{rates['large'] / rates['small']:.2f} x a small one's cost a pixel; "
        f"a peak of {outcome.peak:,.0f} MB"
    )
    seconds = []
    for pixels in (whole[:512, :768], whole):
        hole = np.zeros(pixels.shape[:2], bool)
        hole[200:220, 300:320] = True
        seconds.append(
            min(restore_picture(pixels, mask=hole).factorization.elapsed[-1] for _ in range(2))
        )
    print("a hole of 20 x 20: {:.2f} s in 0.4 megapixels, and {:.2f} s in 12".format(*seconds))
    outcome = nrbmf(ROOT, "picture", path, "--rank", 100, "--missing", 50, cap=2 * 10**9)
    print(f"layers, half missing: {outcome.seconds:.0f} s; a peak of {outcome.peak:,.0f} MB")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (filling, denoising, speed, large)}
    for name in sys.argv[1:] or parts:
        parts[name]()
