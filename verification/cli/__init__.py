"""The ``hypersimplex`` entry point, and the commands that judge."""
