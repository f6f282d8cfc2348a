"""The known faults and valid variants of an analysis, for `conform` and the hints of `certify`."""
