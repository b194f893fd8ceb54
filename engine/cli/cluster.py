"""Group the images, without their labels."""

import argparse
from pathlib import Path

import numpy as np

from engine.cli import options
from engine.cli.output import complain, print_facts, print_json, progress_bar
from engine.cli.summary import solve_facts, solve_record
from engine.clustering import (
    Agreement,
    Clusters,
    agreement_of,
    cluster_table,
    clustering_features,
    clusters_of,
    require_count,
    require_unsupervised,
)
from engine.common import (
    InputError,
    checked_suffix,
    free_path,
    make_folder,
    portable_name,
    require_writable,
    require_writable_folder,
    some,
    user_path,
    write_bytes,
    write_csv,
)
from engine.datasets import Dataset, original_photos
from engine.factorization import SOLVE_OPTIONS
from engine.models import DatasetRecipe, write_png

_NOT_OFFERED = ("split", "split_seed", "same_conditions", "test_damage", "matcher", "false_accept")
_SMOOTHING = SOLVE_OPTIONS["smoothing"].suggested


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--clusters", type=int, metavar="K", help="default: the number of classes, or a suggestion")
    add("-o", "--csv", metavar="FILE", help="default: a new clusters.csv, but not with --json")
    add("--folders", metavar="FOLDER", help="copy the images there, into a folder for each cluster")
    options.add_data_options(parser, _NOT_OFFERED)
    options.add_model_options(parser, _NOT_OFFERED, DatasetRecipe().changed(smoothing=_SMOOTHING))


def run(arguments: argparse.Namespace) -> None:
    if arguments.csv is None and not arguments.json:
        arguments.csv = str(free_path(Path(), "clusters", ".csv"))
    if arguments.csv is not None:
        checked_suffix(arguments.csv, [".csv"])
        require_writable(arguments.csv)
    folder = None if arguments.folders is None else user_path(arguments.folders)
    if folder is not None and folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder} is not an empty folder; choose another, so that nothing mixes.")
    if folder is not None:
        require_writable_folder(folder)
    stated = options.stated_options(arguments)
    stated["split"] = "all"
    if stated.get("method", DatasetRecipe.solve.method).takes("smoothing"):
        stated.setdefault("smoothing", _SMOOTHING)
    require_unsupervised(stated.get("method", DatasetRecipe.solve.method))
    recipe, dataset, split = options.prepared(stated)
    require_count(arguments.clusters, len(dataset.names))
    model = options.solved(recipe, dataset, split)

    with progress_bar("Clustering") as progress:
        features = clustering_features(model.factorization, model.training.images)
        clusters = clusters_of(
            features, dataset.images, dataset.labels, arguments.clusters, progress
        )
    for warning in clusters.warnings:
        complain("warning", warning)
    agreement = agreement_of(clusters.numbers, dataset.person_indices)
    choice, numbers = clusters.choice, (clusters.numbers + 1).tolist()
    if arguments.csv is not None:
        write_csv(arguments.csv, cluster_table(clusters, dataset.names, dataset.labels))
    if folder is not None:
        _copy_images(dataset, numbers, folder)

    if arguments.json:
        images = [
            {"path": name, "cluster": k} for name, k in zip(dataset.names, numbers, strict=True)
        ]
        measures = agreement._asdict() if agreement else dict.fromkeys(Agreement._fields)
        found = {"images": images, "clusters": len(clusters.sizes), "choice": choice or None}
        print_json(found | measures | solve_record(model))
    else:
        print_facts(
            [
                *solve_facts(model),
                ("Clusters", f"{len(clusters.sizes):,}. {choice}".strip(". ")),
                *_descriptions(clusters, dataset),
                *([("Agreement", str(agreement))] if agreement else []),
                ("Written", arguments.csv),
            ]
        )


def _descriptions(clusters: Clusters, dataset: Dataset) -> list[tuple[str, str]]:
    return [
        (
            f"  {number + 1}",
            some([dataset.names[image] for image in clusters.typical(number)]),
        )
        for number in range(len(clusters.sizes))
    ]


def _copy_images(dataset: Dataset, numbers: list[int], folder: Path) -> None:
    """Each as it came, or as a PNG if it has no file of its own. No two get one name."""
    digits, taken = len(str(max(numbers))), set[str]()
    stacks = dataset.decoded.source.stacks
    cluster_of = dict(zip(dataset.names, numbers, strict=True))
    with progress_bar("Copying") as progress:
        for photo in original_photos(dataset, dataset.names, progress):
            content, own = photo.content, folder / f"cluster_{cluster_of[photo.name]:0{digits}}"
            is_a_file = isinstance(content, Path | bytes) and photo.name not in stacks
            file = portable_name(photo.name if is_a_file else f"{photo.name}.png")
            while file.casefold() in taken:
                file = f"_{file}"
            taken.add(file.casefold())
            make_folder(own)
            if is_a_file:
                write_bytes(
                    own / file,
                    content.read_bytes() if isinstance(content, Path) else bytes(content),
                )
            else:
                write_png(own / file, np.asarray(photo.picture().image))
