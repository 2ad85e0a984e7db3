"""The properties that `check` tests."""
