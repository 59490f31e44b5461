"""A registry of macroeconomic models and a fair forecasting race between them."""
