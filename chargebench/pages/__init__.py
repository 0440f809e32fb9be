"""The HTML pages that `report` writes."""
