"""Many pictures: a source's files become a labelled ``Dataset``, and then a ``Split``."""

from engine.datasets.arrays.files import read_arrays
from engine.datasets.assembling import added_name
from engine.datasets.cache import clear_caches
from engine.datasets.checks import pixel_digests
from engine.datasets.dataset import Dataset, Labelled
from engine.datasets.decoding import LEAST_FACE_SIDE
from engine.datasets.labels.guessing import doubt_of_classes
from engine.datasets.loading import (
    load_dataset,
    open_dataset,
    original_photo,
    original_photos,
    revise_dataset,
)
from engine.datasets.masks import (
    A_MASK,
    ALPHA,
    ONLY_MASKS,
    Masks,
    has_many_masks,
    is_named_as_mask,
    mask_doubts,
    open_masks,
    serves_as_mask,
)
from engine.datasets.opening import is_dataset
from engine.datasets.options import (
    DEMO,
    DEMO_OBJECTS,
    DEMO_PICTURE,
    DEMOS,
    FACES,
    IN_MEMORY,
    OTHER,
    DatasetOptions,
    absolute_path,
    class_noun,
    has_gone,
    image_noun,
)
from engine.datasets.probes import listed_probes, probe_photos
from engine.datasets.protocols import AR, KNOWN_SETS, PROTOCOLS, Protocol
from engine.datasets.recalling import Reading, lists_images_of
from engine.datasets.sources.batches import BATCH_SUFFIXES
from engine.datasets.sources.listing import PACKED_SUFFIXES, TABLE_SUFFIXES
from engine.datasets.sources.pages import TIFF_SUFFIXES
from engine.datasets.split_options import OWN, SplitOptions
from engine.datasets.splits import (
    Split,
    checked_split,
    default_split,
    make_split,
    protocol_size,
    split_dataset,
    split_description,
    usual_splits,
)
