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
