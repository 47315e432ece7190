"""How results look: printed maps, plots and QGIS styles, from one table of palettes."""
