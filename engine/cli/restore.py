"""Fill holes and remove noise, with a saved model."""

import argparse
from pathlib import Path
from typing import Any

from engine import datasets
from engine.cli.output import complain, print_json, progress_bar, report_unreadable
from engine.common import (
    InputError,
    Progress,
    free_path,
    make_folder,
    plain,
    require_writable_folder,
    user_path,
)
from engine.images import MaskMisfit, Photo, Unreadable
from engine.models import Model, load_dataset_model
from engine.restoration import Noise, checked_noise, guesswork, restored_samples


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("model", metavar="MODEL")
    add("images", nargs="+", metavar="IMAGE", help="images, folders, archives or patterns")
    add("-o", "--output", required=True, metavar="FOLDER", help="no file in it is replaced")
    add(
        "--mask",
        metavar="FILE|FOLDER|alpha|auto",
        help="fill what a mask marks, or what is transparent, or find a cover",
    )
    add("--noise", metavar="SIGMA|auto", help="remove noise of this deviation in 0..255, or any")


def run(arguments: argparse.Namespace) -> int:
    if arguments.mask is None and arguments.noise is None:
        raise InputError(
            "Say what to mend: --mask FILE, --mask auto, --noise SIGMA or --noise auto."
        )
    noise, folder = _noise(arguments.noise), user_path(arguments.output)
    model, records, errors = load_dataset_model(arguments.model), [], []
    require_writable_folder(folder)
    with progress_bar("Restoring") as progress:
        masks = _masks(arguments, progress)
        for photo in datasets.probe_photos(arguments.images, progress):
            if datasets.serves_as_mask(photo, masks.spec if masks else None):
                continue
            try:
                records.append(_restore(model, photo, masks or arguments.mask, noise, folder))
            except Unreadable as error:
                errors.append(error)
    if not records and not errors:
        raise InputError(datasets.ONLY_MASKS)
    for warning in (warning for record in records for warning in record["warnings"]):
        complain("warning", warning)
    status = report_unreadable(errors, arguments.images, some_read=bool(records))
    if arguments.json and records:
        print_json(records)
    for record in () if arguments.json else records:
        done = []
        if arguments.mask is not None:
            done.append(f"{record['filled']:.1f} % filled")
        if record["mask"]:
            done.append(f"marked by {record['mask']}")
        if noise is not None:
            done.append(f"noise of {record['noise']:.1f} removed")
        print(plain(f"{record['path']} -> {record['output']}: {', '.join(done)}"))
    if any(record["filled"] for record in records):
        complain("note", guesswork(datasets.image_noun(model.content)))
    return status


def _masks(arguments: argparse.Namespace, progress: Progress) -> datasets.Masks | None:
    if arguments.mask in (None, "auto"):
        return None
    spec, names = str(user_path(arguments.mask)), []
    if datasets.has_many_masks(spec):
        names = [photo.name for photo in datasets.probe_photos(arguments.images, progress)]
    return datasets.open_masks(spec, names, progress)


def _restore(
    model: Model, photo: Photo, masks: datasets.Masks | str | None, noise: Noise, folder: Path
) -> dict[str, Any]:
    """Write one restored file, and give its record. ``masks`` may also be "auto"."""
    reading = None
    if isinstance(masks, datasets.Masks):
        if (mask := masks.of(photo, stretch=False)) is None:
            lack = "no mask has its name" if masks.files else "it has no transparency"
            raise MaskMisfit(photo.name, lack)
        restored, reading = model.restore_photo(photo, mask.missing, noise), mask.reading
    else:
        restored = model.restore_photo(photo, masks, noise)
    original = photo.samples()
    make_folder(folder)
    path = free_path(folder, Path(photo.name).stem, original.suffix)
    doubts = [restored.placement.doubt, photo.caution and f"{photo.caution}."]
    if reading and reading.doubt:
        doubts.append(f"Check the mask, as {reading.doubt}; {reading}.")
    warnings = [f"{photo.name}: {doubt}" for doubt in doubts if doubt]
    if loss := restored_samples(original, restored).write(path):
        warnings.append(loss)
    return {
        "path": photo.name,
        "output": str(path),
        "filled": 100 * float(restored.mask.mean()),
        "mask": reading and reading.marks,
        "noise": restored.noise,
        "warnings": warnings,
    }


def _noise(word: str | None) -> Noise:
    try:
        level = None if word is None else float(word)
    except ValueError:
        return checked_noise(word)
    return checked_noise(level)
