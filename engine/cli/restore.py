"""``nrbmf restore``: fill holes and remove noise, with a saved model."""

import argparse
import re
from itertools import count
from pathlib import Path

from engine.cli.options import Subcommands, add_command
from engine.cli.output import complain, print_json, progress_bar, report_unreadable
from engine.common import InputError, make_folder, plain, user_path
from engine.datasets import probe_photos
from engine.images import Photo, Unreadable, scaled, white_pixels
from engine.models import load_model, write_png
from engine.restoration import GUESSWORK, Noise, checked_noise


def add_parser(commands: Subcommands) -> None:
    parser = add_command(commands, "restore", "Fill holes and remove noise, with a saved model.")
    add = parser.add_argument
    add("model", metavar="MODEL")
    add("images", nargs="+", metavar="IMAGE", help="images, folders, archives or patterns")
    add("-o", "--output", required=True, metavar="FOLDER", help="for PNGs; no file is replaced")
    add("--mask", metavar="FILE|auto", help="fill what is white in this picture, or find a cover")
    add("--noise", metavar="SIGMA|auto", help="remove noise of this deviation in 0..255, or any")
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    if arguments.mask is None and arguments.noise is None:
        raise InputError(
            "Say what to mend: --mask FILE, --mask auto, --noise SIGMA or --noise auto."
        )
    noise, folder = _noise(arguments.noise), user_path(arguments.output)
    drawn = None if arguments.mask in (None, "auto") else white_pixels(Photo.of(arguments.mask))
    model, records, errors = load_model(arguments.model), [], []
    with progress_bar("Restoring") as progress:
        for photo in probe_photos(arguments.images, progress):
            try:
                mask = arguments.mask if drawn is None else scaled(drawn, photo)
                restored = model.restore_photo(photo, mask, noise)
            except Unreadable as error:
                errors.append(error)
                continue
            make_folder(folder)
            write_png(path := _free_path(folder, photo.name), restored.image)
            filled = 100 * float(restored.mask.mean())
            records.append(
                {"path": photo.name, "output": str(path), "filled": filled, "noise": restored.noise}
            )
    status = report_unreadable(errors, arguments.images, some_read=bool(records))
    if arguments.json and records:
        print_json(records)
    for record in () if arguments.json else records:
        done = [f"{record['filled']:.1f} % filled"] * (arguments.mask is not None)
        done += [] if noise is None else [f"noise of {record['noise']:.1f} removed"]
        print(plain(f"{record['path']} -> {record['output']}: {', '.join(done)}"))
    if any(record["filled"] for record in records):
        complain("note", GUESSWORK)
    return status


def _noise(word: str | None) -> Noise:
    try:
        level = None if word is None else float(word)
    except ValueError:
        return checked_noise(word)
    return checked_noise(level)


def _free_path(folder: Path, name: str) -> Path:
    stem = re.sub(r'[<>:"\\|?*]', "_", Path(name).stem)  # a name from an archive may hold any
    paths = (folder / f"{stem}{f'-{number}' * (number > 1)}.png" for number in count(1))
    return next(path for path in paths if not (path.exists() or path.is_symlink()))
