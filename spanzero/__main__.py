from spanzero.cli.main import main

main()
