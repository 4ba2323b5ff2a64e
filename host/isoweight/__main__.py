from isoweight.cli import main

main(prog_name="isoweight")
