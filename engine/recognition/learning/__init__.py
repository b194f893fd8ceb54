"""The features, whitenings and score fusion that the matchers learn from a gallery.

In shapes, *features* are the real numbers of one encoding or descriptor, and *copies* are the
mirrored and shifted versions of an image, the unmoved one first. ``people`` holds each image's
person as an index. An impostor is a gallery image that plays a stranger: it is scored against the
other people only.
"""
