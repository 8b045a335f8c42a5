from spanzero.cli.start import main

main()
