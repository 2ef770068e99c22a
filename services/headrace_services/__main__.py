from headrace_services.cli.main import main

main()
