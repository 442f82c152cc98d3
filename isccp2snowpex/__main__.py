from isccp2snowpex.cli.main import main

main()
