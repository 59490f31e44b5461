"""The checks that a model of equations is put through: `macrorace analyse`."""

ANALYSES = {
    "tracking": "Single-equation, static and dynamic simulations of the past, beside the data",
    "residuals": "Each behavioural equation's left side, fitted value and residual",
    "steady_state": "The level or the growth at which each variable settles, if it does",
    "stochastic_simulation": "Percentiles of the nonlinear model's paths, with its errors redrawn",
}
