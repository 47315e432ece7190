from geotools.cli import main

main()
