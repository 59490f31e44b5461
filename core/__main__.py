from macrorace.cli.main import main

main()
