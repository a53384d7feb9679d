from vspsh.cli.app import main

main()
