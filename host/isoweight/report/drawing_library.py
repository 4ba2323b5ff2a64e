"""Matplotlib, imported only once it has been told where it may keep its cache."""

from isoweight_hdl.tools.folders import place_matplotlib_cache

place_matplotlib_cache()

import matplotlib as mpl  # noqa: E402
from matplotlib import figure, ticker  # noqa: E402
from matplotlib.axes import Axes  # noqa: E402

__all__ = ["Axes", "figure", "mpl", "ticker"]
