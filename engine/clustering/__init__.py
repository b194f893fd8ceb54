"""Groups of images that belong together, found from their encodings with no labels; and a map."""

from engine.clustering.agreement import Agreement, agreement_of
from engine.clustering.clusters import (
    SMOOTHING,
    Clusters,
    clustering_features,
    find_clusters,
    require_count,
)
from engine.clustering.controls import CONTROLS
from engine.clustering.layout import map_places
