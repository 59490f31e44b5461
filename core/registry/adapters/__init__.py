"""Other people's forecasters as plugins: regressors, forecasting libraries and programs."""
