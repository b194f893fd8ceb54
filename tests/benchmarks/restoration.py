"""Every figure in docs/restoration.md: python -m tests.benchmarks.restoration"""

from functools import partial
from statistics import median

import numpy as np
from skimage.restoration import denoise_nl_means, inpaint_biharmonic

from engine import factorize, to_rb
from engine.factorization.metrics import residual
from engine.factorization.solve import warm_up
from engine.restoration.damage import with_noise
from engine.restoration.filling import fill
from engine.restoration.quality import psnr
from tests.benchmarks.recognition import RANK, reference, solve, timed
from tests.covers import COVERS, EYE_BAND, LOWER_PART, covered
from tests.models import model_of
from tests.real_faces import REFERENCE_SETS

PROBES = 40


def region(faces, box):
    return covered(np.zeros_like(faces[:1]), "white", box)[0, ..., 0] > 0


def mean_psnr(pictures, faces, where=...):
    return np.mean(
        [psnr(one[where], face[where]) for one, face in zip(pictures, faces, strict=True)]
    )


def holes(model, faces):
    for title, box in (("eye band", EYE_BAND), ("lower 35 %", LOWER_PART)):
        mask, hidden = region(faces, box), covered(faces, "black", box)
        runs = [timed(partial(model.restore, one, mask=mask)) for one in hidden]
        ways = {
            "ours": [restored.image for restored, _ in runs],
            "basis alone": [255 * fill(model.restorer.prior, one / 255, mask, 0) for one in hidden],
            "scikit-image": [255 * inpaint_biharmonic(one, mask, channel_axis=2) for one in hidden],
        }
        figures = (f"{way} {mean_psnr(each, faces, mask):.1f}" for way, each in ways.items())
        print(f"  {title}:", *figures, f"{1e3 * median(s for _, s in runs):.0f} ms", sep="  ")


def noise(model, faces):
    for deviation in (25, 50):
        noisy = with_noise(faces, deviation, np.random.default_rng(0))
        runs = [timed(partial(model.restore, one, noise="auto")) for one in noisy]
        options = {"patch_size": 5, "patch_distance": 6, "sigma": deviation, "channel_axis": 2}
        means = max(
            mean_psnr(
                [denoise_nl_means(one / 1, h=share * deviation, **options) for one in noisy], faces
            )
            for share in (0.4, 0.6, 0.8)
        )
        print(
            f"  noise {deviation}:  ours {mean_psnr([r.image for r, _ in runs], faces):.1f}  basis "
            f"alone {mean_psnr(model.recognizer.space.reconstruct(noisy), faces):.1f}  "
            f"scikit-image {means:.1f}  estimated {np.mean([r.noise for r, _ in runs]):.1f}  "
            f"{median(s for _, s in runs):.1f} s"
        )


def finding(model, faces):
    _, learning = timed(partial(model.restore, faces[0], mask="auto"))
    changed = np.mean([model.restore(face, mask="auto").mask for face in faces])
    print(f"  finding: learns in {learning:.1f} s, and marks {100 * changed:.2f} % of clean faces")
    for box in (EYE_BAND, LOWER_PART):
        truth, overlaps = region(faces, box), []
        for cover in COVERS:
            masks = [model.restore(one, mask="auto").mask for one in covered(faces, cover, box)]
            overlaps.append(
                np.mean([(mask & truth).sum() / (mask | truth).sum() for mask in masks])
            )
        print(f"    overlap, by cover: {min(overlaps):.2f} to {max(overlaps):.2f}")


def solving(images):
    random, X = np.random.default_rng(0), to_rb(images, dtype=np.float32)
    specks = random.random((*images.shape[:3], 1))
    spoiled = to_rb(np.where(specks < 0.1, 255 * (specks < 0.05), images), dtype=np.float32)
    mask = random.random(X.shape[1:]) < 0.4
    factorize(X, RANK, mask=mask, max_iter=1)  # loads its kernel
    for title, data, options in (
        ("40 % missing", np.where(mask, np.float32("nan"), X), {"mask": mask}),
        ("10 % specks, squares", spoiled, {}),
        ("10 % specks, Huber", spoiled, {"loss": "huber"}),
    ):
        rows = []
        for seed in range(3):
            plain, usual = timed(partial(factorize, X, RANK, seed=seed))
            result, seconds = timed(partial(factorize, data, RANK, seed=seed, **options))
            rows.append((residual(X, result.basis, result.H) / plain.res[-1], seconds / usual))
        print("  {}: error {:.2f} x, time {:.1f} x".format(title, *np.median(rows, axis=0)))


def main():
    warm_up()
    for name in REFERENCE_SETS:
        dataset, split = reference(name)
        model = model_of(dataset, split, solve(dataset, split), matcher="cosine")
        faces = dataset.images[np.random.default_rng(0).choice(split.test, PROBES, replace=False)]
        print(name)
        for part in (holes, noise, finding):
            part(model, faces)
        solving(model.training.images)


if __name__ == "__main__":
    main()
