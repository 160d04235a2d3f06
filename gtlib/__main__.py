"""``python -m gtlib`` is the ``gtlib`` command."""

from gtlib.cli import main

if __name__ == "__main__":
    main(prog_name="gtlib")
