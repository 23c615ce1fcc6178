"""Published material data: all that the core and the offline model have in common."""

# Durante, Antonelli, Beomonte Zobel and Raparelli (2021), Actuators 10(11) 300, Table 2.
# Each row: stretch, pressure in MPa, hoop stress in MPa, cycles to failure (mean of two muscles).
STRAIGHT_FIBRE = {
    "silastic-s": (
        (2.17, 0.0524, 1.09, 10808),
        (2.47, 0.0535, 1.48, 7384),
        (2.70, 0.0542, 1.78, 3080),
        (2.90, 0.0549, 2.05, 2120),
    ),
}

# Klute and Hannaford (1998), Fatigue characteristics of McKibben artificial muscle actuators,
# Table 2: cycles to failure at each contraction, 1 - λ1, of a muscle whose braid is Eq. 10's.
MCKIBBEN_BRAID = 8.6
MCKIBBEN_CONTRACTIONS = (0.05, 0.10, 0.15, 0.20, 0.25)
MCKIBBEN_PRESSURES_BAR = (0.9, 1.6, 2.3, 3.0, 3.6)
MCKIBBEN_MOST_CONTRACTION = 0.30  # the end of the range that the paper considers
MCKIBBEN = {
    "silicone": (9440, 3490, 1290, 480, 180),
    "latex": (17620, 12400, 8730, 6140, 4320),
}
