"""Reading what users write: expressions, case files and result files."""
