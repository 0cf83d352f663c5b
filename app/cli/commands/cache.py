"""``boldscope cache``."""

from typing import Annotated

from typer import Option


def cache(
    clear: Annotated[bool, Option("--clear", help="Delete the stored results.")] = False,
    trim: Annotated[
        bool, Option("--trim", help="Delete the least recently used, if over the limit.")
    ] = False,
) -> None:
    """Show or clear the store of results. What you saved yourself is kept elsewhere."""
    from rich.filesize import decimal

    from boldscope.app.cli.batch import open_store

    store = open_store()
    if clear:
        store.clear()
    if trim:
        store.trim()
    usage = store.usage()
    total = decimal(sum(size for _, size in usage.values()))
    limit = f"the limit is {decimal(store.limit_bytes)}" if store.limit_bytes else "no limit"
    print(f"{store.folder}: {total} of results; {limit}")
    for kind, (count, size) in usage.items():
        print(f"  {kind:<20}{count:>6}{decimal(size):>12}")
