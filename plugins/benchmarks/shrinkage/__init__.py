"""The ridge regressions behind `ridge` and `panel_ridge`."""
