"""Maximum-entropy (conditional Poisson) sampling with shared randomness."""

from sampler.methods.max_entropy.method import MaxEntropy

__all__ = ["MaxEntropy"]
