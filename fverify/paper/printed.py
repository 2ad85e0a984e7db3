"""The numbers and formulas that the paper prints. Nothing else about it is stored.

S. Patnaik, S. Sidhardh and F. Semperlotti, "A Ritz-based Finite Element Method for a
Fractional-Order Boundary Value Problem of Nonlocal Elasticity".
"""

ALPHAS = (1.0, 0.9, 0.8, 0.7)
HORIZONS = (0.2, 0.1, 0.05)

TABLE_2 = {
    (0.2, 2): ((1.0, 1.0878, 1.1776, 1.2803), (1.0, 1.0868, 1.1773, 1.2862)),
    (0.2, 5): ((1.0, 1.0750, 1.1445, 1.2211), (1.0, 1.0743, 1.1468, 1.2251)),
    (0.2, 10): ((1.0, 1.0730, 1.1424, 1.2140), (1.0, 1.0719, 1.1410, 1.2132)),
    (0.2, 20): ((1.0, 1.0720, 1.1401, 1.2098), (1.0, 1.0709, 1.1388, 1.2088)),
    (0.1, 2): ((1.0, 1.0602, 1.1218, 1.1907), (1.0, 1.0590, 1.1205, 1.1914)),
    (0.1, 5): ((1.0, 1.0344, 1.0667, 1.1007), (1.0, 1.0332, 1.0653, 1.0999)),
    (0.1, 10): ((1.0, 1.0275, 1.0523, 1.0778), (1.0, 1.0264, 1.0510, 1.0768)),
    (0.1, 20): ((1.0, 1.0243, 1.0456, 1.0673), (1.0, 1.0232, 1.0444, 1.0663)),
    (0.05, 2): ((1.0, 1.0577, 1.1172, 1.1815), (1.0, 1.0565, 1.1155, 1.1805)),
    (0.05, 5): ((1.0, 1.0244, 1.0476, 1.0717), (1.0, 1.0232, 1.0461, 1.0705)),
    (0.05, 10): ((1.0, 1.0153, 1.0288, 1.0429), (1.0, 1.0141, 1.0275, 1.0418)),
    (0.05, 20): ((1.0, 1.0109, 1.0200, 1.0294), (1.0, 1.0098, 1.0188, 1.0285)),
}
"""By l_f/L and elements per horizon: the clamped beam's deflection at each of `ALPHAS`, for the
two-noded and the three-noded element."""

TABLE_1 = {5: 0.1169, 10: 0.1131, 15: 0.1119, 20: 0.1113}
"""By h/l: w EI / (q L⁴) at the tip of an Eringen cantilever with L/h = `TABLE_1_ASPECT`."""
TABLE_1_ASPECT = 25

BREAKDOWN_ORDER = 0.2

VALIDATIONS = {
    1: {
        "field": "x^3 (1 - x)^3",
        "supports": ["clamped", "clamped"],
        "load": "-72 (1 - 5 x + 5 x^2 + 10 l_f^2 (1 - alpha)/(3 - alpha))",
        "normalisation": 64,
    },
    2: {
        "field": "(x^6 + 3/2 x^5 - 4 x^4 - 2 x^3 + 7/2 x)/100",
        "supports": ["pinned", "pinned"],
        "load": "-(360 x^2 + 180 x + 720 l_f^2 (1 - alpha)/(3 - alpha) - 96)/100",
        "normalisation": 16 / 21,
    },
}
"""With L = 1, and the loads over EI = E h³/12 for unit width."""
