from lddm.cli.main import main

main()
