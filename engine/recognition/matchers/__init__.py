"""The ways to score a probe against the gallery, one a file.

A model file keeps what a matcher has learnt in the arrays below, under ``matcher/``. The gallery
has G images. An encoding has d = 4l features (l for ``pca`` and ``ripg-v``), ordered by channel and
then by component.

impostors : (any,)
    The scores from which the threshold for any false-accept rate follows.
encodings : (G, d)
    The gallery's normalised encodings. Only ``cosine`` has these, and it has none of the rest.
tuning : (5,)
    Mirroring (0 or 1), the shift in pixels, the shrinkage, the number of validation probes, and
    how many of them were named rightly.
matrix, offset : (d, d) and (d,)
    The map from an image's products with the unit-length basis images to its whitened encoding.
templates : (G, d)
    The gallery's whitened encodings, of unit length.

For ``robust``, the last three have a further, first axis for its 17 views. For ``combined`` that
axis is grey, and then colour if the gallery has any. ``combined`` also has ``region_matrix``,
``region_offset`` and ``region_templates``, which are the same for each region's 176 features, and
``weight``, which is the whole face's.
"""
