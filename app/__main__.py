"""``python -m boldscope.app``: the same as the ``boldscope`` command."""

from boldscope.app.cli import main

if __name__ == "__main__":
    main()
