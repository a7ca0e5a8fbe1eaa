"""The sampling methods: one a module or subpackage, with its kernels beside it."""
