"""Case files: their keys, their meaning and the bundled examples."""
