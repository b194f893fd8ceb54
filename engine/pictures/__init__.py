"""One picture by itself: opening it with its gaps, and approximating, filling or denoising it."""

from engine.pictures.layers import FactorizedPicture, Quality, factorize_picture, layer_images
from engine.pictures.picture import (
    ALPHA_REMARK,
    Picture,
    PictureOptions,
    PictureRecipe,
    open_picture,
    photo_of,
    picture_of,
)
from engine.pictures.restored import (
    RestoredPicture,
    restore_picture,
    solved_picture,
    start_picture_solve,
)
from engine.pictures.restoring import (
    Mending,
    PatchSolve,
    first_place,
    interpolation_of,
    result_of,
    working_samples,
)
