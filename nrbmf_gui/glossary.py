"""The terms of the method, each in a sentence, for tooltips."""

FULL = (
    "Full: a pixel is (mean, red, green, blue), the paper's proposal, which fills all four parts."
)
PURE = "Pure: a pixel is (0, red, green, blue), the usual form, which leaves the real part empty."
RANK = "The rank l is the number of basis images: more fit the faces better, and take longer."
RES = "RES is the size of what the model fails to reproduce, the Frobenius norm of X − WH."
FLOOR = "The floor is a bound, from two SVDs, that no NRBMF of this rank can get below."
SEC = "SEC is the share of encoding coefficients that are practically zero (below 1e-5)."
KKT = "The KKT residual is zero where no small change of W or H can lower RES."
SPARSITY = (
    "Sparsity is the share of zeros in W. From about 80 % on, basis images are parts of a face."
)
STABILITY = (
    "Stability is the cosine between a component and its partner from another seed; 1 is alike."
)
UNSEEN_ERROR = (
    "The unseen error is that of training images which were set aside: each is encoded from half "
    "of its pixels, and scored on the others in levels of 0 to 255."
)
HUBER = (
    "Huber's loss lets specks, glare and other pixels far from the fit count less (RBHALS only)."
)
