"""One module for each picture. ``views.plot`` documents them and checks their arguments."""
