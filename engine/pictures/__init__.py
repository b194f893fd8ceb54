"""One picture by itself: opening it with its gaps, and approximating or filling it."""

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
