"""Groups of images that belong together, found from their encodings with no labels; and a map."""

from engine.clustering.clusters import (
    Clusters,
    cluster_table,
    clustering_features,
    find_clusters,
    map_places,
    require_count,
)
from engine.clustering.evaluation import CONTROLS, Agreement, ImageMap, agreement_of
