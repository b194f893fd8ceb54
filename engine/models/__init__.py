"""A run on a collection of images, and the ``Model`` that it leaves: fitting, files and exports."""

from engine.models.answers import Answer, Cut, answer_photos, cut_photos
from engine.models.assessment import (
    BY_ENCODINGS,
    BY_REGIONS,
    Assessment,
    assess,
    encodings_in,
    encodings_line,
    encodings_recognizer,
    with_encodings,
    with_matcher,
)
from engine.models.container import FLOATS, FORMAT, Container, open_container, write_container
from engine.models.exploration import (
    components_of,
    face_error,
    face_trust,
    faces_by_use,
    mean_contributions,
    reconstruction,
)
from engine.models.export import (
    export_data,
    export_factors,
    export_predictions,
    export_traces,
    write_png,
)
from engine.models.fitting import fit_model, highest_rank, solve_recipe
from engine.models.model import Model, build_model
from engine.models.recipe import DatasetRecipe
from engine.models.storage import (
    MODEL_SUFFIX,
    curves_in,
    factor_arrays,
    factor_facts,
    is_model_file,
    load_dataset_model,
    load_model,
    model_contents,
    model_in,
    read_factorization,
    read_model,
    recipe_in,
    save_model,
)
