"""The terms of the method that tooltips explain, each in a sentence or two."""

from engine import factorization

FULL = (
    "Full: a pixel is (mean, red, green, blue), the paper's proposal, which fills all four parts."
)
PURE = "Pure: a pixel is (0, red, green, blue), the usual form, which leaves the real part empty."
RANK = "The rank l is the number of basis images: more fit the images better, and take longer."
RES = "RES is the size of what the model fails to reproduce, the Frobenius norm of X − WH."
FLOOR = "The floor is a bound, from two SVDs, that no NRBMF of this rank can get below."
SEC = "SEC is the share of encoding coefficients that are practically zero (below 1e-5)."
KKT = "The KKT residual is zero where no small change of W or H can lower RES."
STABILITY = (
    "Stability is the cosine between a component and its partner from another seed; 1 is alike."
)
UNSEEN_ERROR = (
    "The unseen error is that of training images which were set aside: each is encoded from half "
    "of its pixels, and scored on the others in levels of 0 to 255."
)
ESTIMATE = (
    "An estimate, drawn as a hollow point, is RES within an iteration, measured on a sketch or a "
    "sample of the images. Filled points and lines are the ends of iterations."
)
OBJECTIVE = (
    "The objective is what a solve lowers. With parts it is RES² plus a penalty, and with Huber's "
    "loss it is less than RES². Its square root is drawn."
)
DISTRUSTED = "Down-weighted pixels counted less in the fit, as they are missing or far from it."
ACCURACIES = (
    "The accuracy by the encodings is the paper's cosine, and says how good the factorization is. "
    "A matcher learns more from the labels, and its regions do not use the basis at all."
)
CONTROL = (
    "The control is a basis of random numbers, with only H fitted to it. What a method scores "
    "beyond the control is what its fitting has gained."
)
CMC = (
    "The CMC (cumulative match characteristic) is how often the right label is among the best "
    "one, two, three and so on."
)
ROC = (
    "The ROC (receiver operating characteristic) sets right matches accepted against wrong ones "
    "accepted, as the threshold on the score moves."
)
EER = (
    "The EER (equal error rate) is the error at the threshold where as large a share of right "
    "matches is refused as of wrong ones is accepted. Lower is better."
)
SMOOTHING = factorization.SOLVE_OPTIONS["smoothing"].help
NMI = (
    "NMI (normalised mutual information) is 1 if the clusters are the classes, and 0 if they say "
    "nothing of them. Matched accuracy pairs each cluster with one class, and counts the hits."
)
PSNR = (
    "PSNR (peak signal-to-noise ratio) and SSIM (structural similarity) say how near a picture is "
    "to the clean one. Higher is better, and SSIM is at most 1."
)
ZERO_BASIS = "The paper's solvers clip W to zero in their first step, so their basis begins black."
H_PARTS = (
    "H = H₀ + H₂j. H₀ weighs each basis image as it is, and H₂ weighs it times j, which swaps Re "
    "with Imⱼ and Imᵢ with Imₖ."
)
