"""Every colour that carries a meaning, in pictures and in pages."""

# Okabe and Ito's colours, which colour-blind readers can tell apart too.
BLUE, ORANGE, GREEN = "#0072b2", "#e69f00", "#009e73"
PINK, SKY, VERMILION = "#cc79a7", "#56b4e9", "#d55e00"
# For devices, policies, schemes and solvers, in turn. Each has a marker to go with it.
PALETTE: tuple[str, ...] = (BLUE, ORANGE, GREEN, PINK, SKY, VERMILION)
MARKERS = "os^Dvph"

# In pictures. All are visible on a light and on a dark ground.
SENSOR, SERVER, MARK, FAULT = SKY, VERMILION, GREEN, "#9400d3"
LIMIT, BUSY, OUTAGE, OTHERS = "#707070", "#808080", PINK, "#bbbbbb"
DARK_GREY = "#333333"

# In pages.
PASSED, DOUBTFUL, FAILED = GREEN, ORANGE, "#d50000"
