from lagdb.cli.main import main

main()
