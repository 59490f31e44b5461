"""The one way from an origin to a result, for races, forecasts, shocks and analyses.

origin → information → request → task → result
"""
