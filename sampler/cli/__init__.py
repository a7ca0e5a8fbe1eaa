"""The commands that draw: ``draw``, ``paging``, ``label`` and ``reallocate``."""
