from claimflow.cli.main import main

main()
