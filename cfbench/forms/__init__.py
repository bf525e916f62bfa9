"""What solvers compute on: the terms that every model fills, and the search of menus."""
