"""`python -m frametie`, which is the `frametie` command."""

import sys

if __name__ == "__main__":
    if not sys.flags.safe_path:
        del sys.path[0]  # the current folder, where a `dashboard.py` would hide ours

    from frametie.cli.main import main

    main()
