"""The figures of the paper's tables, by variant and number of services."""

Figures = dict[str, dict[int, float]]


def _linear(*values: float) -> dict[int, float]:
    return dict(zip((20, 30, 40, 50, 60), values, strict=True))


LINEAR_SECONDS: Figures = {
    "Baseline": _linear(0.19, 0.38, 0.67, 2.03, 6.03),
    "MC2": _linear(0.37, 0.72, 1.13, 1.67, 2.29),
    "MC3": _linear(0.34, 0.78, 1.02, 1.56, 4.79),
    "MC5": _linear(0.32, 0.71, 1.07, 1.41, 2.41),
    "MP5": _linear(0.4, 0.77, 1.01, 1.46, 2.09),
    "MP10": _linear(0.75, 1.43, 1.78, 2.18, 2.77),
    "MP15": _linear(1.09, 2.13, 2.66, 3.15, 3.56),
    "MP10 MC3": _linear(2.05, 3.6, 4.33, 4.81, 5.67),
}
LINEAR_COLUMNS: Figures = {
    "Baseline": _linear(55.46, 83.02, 109.06, 133.46, 157.12),
    "MC3": _linear(72.44, 113.06, 146.56, 179.02, 214.24),
    "MP10": _linear(121.2, 206.3, 248.22, 275.22, 300.62),
    "MP10 MC3": _linear(209.72, 344.14, 431.72, 483.36, 531),
}
GAUSSIAN_SECONDS: Figures = {
    "Baseline": {10: 12.5, 15: 259.9, 20: 2856.7},
    "MC3": {10: 8.1, 15: 169.5, 20: 1758.4},
    "MP4": {10: 25, 15: 386.2, 20: 2826.7},
    "MP4 MC3": {10: 20.8, 15: 358.1, 20: 2011.1},
    "MP4 MC3 ES": {15: 358.8, 20: 1901.7},
}
GAUSSIAN_OPTIMAL_OF_NINE: Figures = {
    "Baseline": {10: 8, 15: 8, 20: 8},
    "MC3": {10: 9, 15: 8, 20: 9},
    "MP4": {10: 8, 15: 8, 20: 9},
    "MP4 MC3": {10: 9, 15: 9, 20: 9},
    "MP4 MC3 ES": {15: 9, 20: 9},
}
