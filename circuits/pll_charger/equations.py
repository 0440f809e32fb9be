"""The paper's design equations."""


def charge_resistor(current: float, v_pump: float = 5.0) -> float:
    """R_charge for a constant current (eq. 3)."""
    return v_pump / current


def compensation_ratio(pack_resistance: float, r_charge: float) -> float:
    """R'4 / R'3 that cancels this pack resistance (§3.1)."""
    return pack_resistance / r_charge
