"""One module for each picture. ``views.plots.plot`` documents them and checks their arguments."""
