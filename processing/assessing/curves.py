"""Fitting a calibration curve, and reading an amount back from it."""

import math
from dataclasses import replace
from typing import Literal

import numpy as np

from ...model.results import Calibration, Curve
from .areas import Areas


def find_curve(calibration: Calibration | None, analyte: str, detector: str) -> Curve | None:
    curves = calibration.curves if calibration else ()
    return next((c for c in curves if c.analyte == analyte and c.detector == detector), None)


def regress(curve: Curve, model: Literal["linear", "quadratic"]) -> Curve | None:
    """Least squares on the same points, without the origin. None unless it rises throughout."""
    amounts, responses = np.array(curve.points).T
    degree = 1 if model == "linear" else 2
    if len(set(amounts)) <= degree or np.ptp(responses) == 0:
        return None
    fit = np.polynomial.Polynomial.fit(amounts, responses, degree)
    if np.min(fit.deriv()(np.array([0.0, amounts.max()]))) <= 0:
        return None
    explained = 1 - np.sum((responses - fit(amounts)) ** 2) / np.sum((responses - responses.mean()) ** 2)
    coefficients = tuple(float(c) for c in fit.convert().coef)
    return replace(curve, model=model, coefficients=coefficients, r=math.sqrt(max(float(explained), 0.0)))


def amount_at(curve: Curve, response: float) -> float:
    """Never negative. Beyond its top standard a parabola is continued as a straight line."""
    if response <= 0:
        return 0.0
    constant, slope, bend = (*curve.coefficients, 0.0)[:3]
    top = max(amount for amount, _ in curve.points)
    beyond = response - (constant + slope * top + bend * top**2)
    if bend and beyond > 0:
        return top + beyond / (slope + 2 * bend * top)
    rise = max(response - constant, 0.0)
    return 2 * rise / (slope + math.sqrt(max(slope**2 + 4 * bend * rise, 0.0)))


def concentration(areas: Areas, curve: Curve | None) -> float | None:
    """As analysed, and zero without a peak. None without a curve or without its internal standard."""
    scale = areas.scale(curve.analyte) if curve else None
    if curve is None or scale is None:
        return None
    area = areas.net_area(curve.analyte, curve.detector) or 0.0
    return amount_at(curve, area / scale[1]) * scale[0]
