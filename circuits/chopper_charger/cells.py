"""The paper names no battery, so these are a common size."""

from spice_models.cells.lead_acid import LeadAcidCell

HEALTHY = LeadAcidCell(
    name="lead-acid-7ah",
    source="Assumed: a typical sealed 12 V battery",
    capacity_ah=7.0,
    r0=0.03,
    soc=0.2,
    i_max=2.1,
    t_min=-15.0,
    t_max=50.0,
)

SULPHATED = HEALTHY.updated(
    name="lead-acid-sulphated",
    source="Assumed: the same battery, left empty until its plates take no charge",
    r0=1.0,
    soc=0.0,
    sulphation=1.0,
)
