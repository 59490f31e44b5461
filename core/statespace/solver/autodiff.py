"""Kernels that run a tape."""

import math

from macrorace.language import tape
from macrorace.toolkit.arrays import Array, Indices
from macrorace.toolkit.jit import kernel


@kernel("the DSGE kernels")
def play(steps: Indices, cells: Array) -> None:
    """Fill in every result. An operation outside its domain gives NaN or infinity."""
    for k in range(len(steps)):
        op, x, y = steps[k, 0], cells[steps[k, 1]], cells[steps[k, 2]]
        if op == tape.ADD:
            result = x + y
        elif op == tape.MULTIPLY:
            result = x * y
        elif op == tape.GATE:
            result = x * y if x != 0.0 else 0.0
        elif op == tape.DIVIDE:
            result = x / y
        elif op == tape.POWER:
            result = x**y
        elif op == tape.COPY:
            result = x
        elif op == tape.LOG:
            result = math.log(x)
        elif op == tape.EXP:
            result = math.exp(x)
        elif op == tape.POSITIVE:
            result = 1.0 if x > 0.0 else 0.0 if x <= 0.0 else x
        elif op == tape.ERFC:
            result = math.erfc(x)
        elif op == tape.SIN:
            result = math.sin(x)
        else:
            result = math.asin(x) if op == tape.ASIN else math.atan(x)
        cells[steps[k, 3]] = result


@kernel("the DSGE kernels")
def rewind(steps: Indices, cells: Array, slopes: Array) -> None:
    """Move derivatives by the results in `slopes` back to the cells that they came from."""
    for k in range(len(steps) - 1, -1, -1):
        op, x, y = steps[k, 0], cells[steps[k, 1]], cells[steps[k, 2]]
        result, slope = cells[steps[k, 3]], slopes[steps[k, 3]]
        if slope == 0.0 or op == tape.POSITIVE:
            continue
        by_x, by_y = 1.0, 0.0
        if op == tape.ADD:
            by_y = 1.0
        elif op == tape.MULTIPLY:
            by_x, by_y = y, x
        elif op == tape.GATE:
            by_x, by_y = y if math.isfinite(y) else 0.0, x
        elif op == tape.DIVIDE:
            by_x, by_y = 1.0 / y, -result / y
        elif op == tape.POWER:
            by_x = y * x ** (y - 1.0) if y != 0.0 else 0.0
            by_y = result * math.log(x) if x > 0.0 else 0.0
        elif op == tape.LOG:
            by_x = 1.0 / x
        elif op == tape.EXP:
            by_x = result
        elif op == tape.ERFC:
            by_x = -2.0 / math.sqrt(math.pi) * math.exp(-x * x)
        elif op == tape.SIN:
            by_x = math.cos(x)
        elif op != tape.COPY:
            by_x = (1.0 - x * x) ** -0.5 if op == tape.ASIN else 1.0 / (1.0 + x * x)
        slopes[steps[k, 3]] = 0.0
        slopes[steps[k, 1]] += slope * by_x
        slopes[steps[k, 2]] += slope * by_y
