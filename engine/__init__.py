"""Non-negative reduced biquaternion matrix factorization of colour images."""
