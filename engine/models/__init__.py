"""The ``Recipe`` of a run and the ``Model`` that it leaves: fitting, files and exports.

A recipe can also be written as a command or as Python.
"""

from engine.models.assessment import Assessment, assess
from engine.models.container import Container, open_container, write_container
from engine.models.exploration import components_of, face_error, faces_using, reconstruction
from engine.models.export import export_basis_sheet, export_factors, export_predictions
from engine.models.fitting import DEFAULT_RANK, fit_model, highest_rank, training_matrix
from engine.models.model import Model, build_model
from engine.models.reproduce import as_command, as_python
from engine.models.sheets import basis_images
from engine.models.storage import MODEL_SUFFIX, is_model_file, load_model, save_model
