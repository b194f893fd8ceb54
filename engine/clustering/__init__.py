"""Groups of like images, found from their columns of H with no labels; and a map of them."""

from engine.clustering.clusters import (
    Clusters,
    cluster_table,
    clustering_features,
    find_clusters,
    map_places,
    require_count,
)
from engine.clustering.counting import clusters_of, suggested_count, usual_count
from engine.clustering.evaluation import (
    CONTROLS,
    Agreement,
    ImageMap,
    agreement_of,
    require_unsupervised,
)
