"""The ``Recipe`` of a run and the ``Model`` that it leaves: fitting, files and exports.

A recipe can also be written as a command or as Python.
"""

from engine.models.answers import Answer, Cut, answer_photos, cut_photos
from engine.models.assessment import Assessment, assess
from engine.models.assignments import (
    MODEL_OPTIONS,
    model_value,
    own_value,
    own_word,
    parse_assignments,
    require_option,
)
from engine.models.components import Components
from engine.models.container import Container, open_container, write_container
from engine.models.exploration import (
    components_of,
    face_error,
    face_trust,
    faces_by_use,
    reconstruction,
)
from engine.models.export import (
    export_basis_sheet,
    export_data,
    export_factors,
    export_predictions,
    export_traces,
    write_png,
)
from engine.models.fitting import fit_model, highest_rank, solve_recipe, start_solve
from engine.models.flags import add_flags, flag_values
from engine.models.model import Model, build_model
from engine.models.one_picture import (
    FILLING_SMOOTHING,
    Quality,
    approximation,
    as_samples,
    quality_of,
    require_rank,
    usual_rank,
)
from engine.models.picture_fitting import (
    FactorizedPicture,
    factorize_picture,
    original_samples,
    solve_picture,
)
from engine.models.pictures import added_pictures, channel_pictures, colour_pictures, tile
from engine.models.recipe import OPTIONS, Recipe
from engine.models.reproduce import as_command, as_python, repeating_recipe
from engine.models.storage import (
    MODEL_SUFFIX,
    factor_arrays,
    is_model_file,
    load_model,
    read_factorization,
    read_model,
    save_model,
)
