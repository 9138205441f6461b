"""Distances as TSPLIB defines them. The published optima depend on each rounding and constant."""

from collections.abc import Callable

import numpy as np

_PI, _EARTH_RADIUS = 3.141592, 6378.388


def _squared(point: np.ndarray, others: np.ndarray) -> np.ndarray:
    return ((others - point) ** 2).sum(axis=1)


def _radians(degrees_and_minutes: np.ndarray) -> np.ndarray:
    """Convert angles written as DDD.MM, where .30 is 30 minutes, or half a degree."""
    degrees = np.trunc(degrees_and_minutes)
    return _PI * (degrees + 5 * (degrees_and_minutes - degrees) / 3) / 180


def _geographical(point: np.ndarray, others: np.ndarray) -> np.ndarray:
    (latitude, longitude), (latitudes, longitudes) = _radians(point), _radians(others).T
    across = np.cos(abs(longitude - longitudes))
    apart, together = np.cos(abs(latitude - latitudes)), np.cos(latitude + latitudes)
    cosine = np.clip(((1 + across) * apart - (1 - across) * together) / 2, -1, 1)
    return np.floor(_EARTH_RADIUS * np.arccos(cosine) + 1)


METRICS: dict[str, Callable[[np.ndarray, np.ndarray], np.ndarray]] = {
    "EUC_2D": lambda point, others: np.floor(np.sqrt(_squared(point, others)) + 0.5),
    "CEIL_2D": lambda point, others: np.ceil(np.sqrt(_squared(point, others))),
    "ATT": lambda point, others: np.ceil(np.sqrt(_squared(point, others) / 10)),
    "GEO": _geographical,
}
TRIANGLES = [
    f"{half}_{diagonal}{order}"
    for order in ("ROW", "COL")
    for diagonal in ("", "DIAG_")
    for half in ("UPPER", "LOWER")
]


def from_coordinates(points: np.ndarray, metric: str) -> np.ndarray:
    lower = np.zeros((len(points), len(points)), np.int64)
    for city, point in enumerate(points):
        lower[city, :city] = METRICS[metric](point, points[:city])
    return lower + lower.T


def from_triangle(values: np.ndarray, n: int, layout: str) -> np.ndarray:
    listed = np.tri(n, k=0 if "DIAG" in layout else -1, dtype=bool)
    if layout.startswith("UPPER") == layout.endswith("ROW"):  # one half's columns are the other's rows
        listed = listed.T
    half = np.zeros((n, n), values.dtype)
    half[listed] = values
    return np.where(listed, half, half.T)
